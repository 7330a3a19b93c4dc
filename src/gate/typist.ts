import { abortable, pause, Scope } from '../home/waiting.js';
import type { Letter, Outcome, Sink } from '../mail/sink.js';
import { MAX_TYPED_BYTES, typedLine, type TypedLine } from '../protocol/typed-line.js';
import type { Activity } from '../registry/presence.js';
import { gate, type Verdict } from './gate.js';
import type { Observation } from './observation.js';
import { paste, type Ending, type Hands } from './paste.js';
import type { Surface } from './surface.js';

/** The kernel drops the rest of a longer line from a canonical-mode reader. */
const CANONICAL_LINE_BYTES = process.platform === 'linux' ? 4094 : 1022;
/** Some changes raise no event, such as a process beginning to read, so held mail looks again this often. */
const RECHECK_MS = 250;
/** ...and with no mail waiting, this often. */
const SLOW_RECHECK_MS = 1000;
/** Output that never stops is looked at no more often than this. */
const MIN_LOOK_MS = 10;
const LINE_ECHO_MS = 500;

export interface TypistOptions {
  alwaysNotice: boolean;
  /** Typed before any mail. */
  primer?: Letter;
}

/** The sink for terminals: waits for the gate, pastes, and sees the paste through to its submission. */
export class Typist implements Sink {
  private idleBefore: Observation['idleBefore'];
  private lastLook?: Observation;
  /** Set while a paste is under way; what the gate says then is about that paste. */
  private typing?: Verdict;
  private primed: Promise<void> = Promise.resolve();

  constructor(
    private readonly surface: Surface,
    private readonly options: TypistOptions,
  ) {}

  /** Follows the program's state, and types the primer once it is ready, whether or not mail comes. */
  start(stop: AbortSignal): void {
    void this.watch(stop).catch(() => undefined);
    const { primer } = this.options;
    if (!primer) return;
    this.primed = (async () => {
      do await this.untilIdle(stop);
      while ((await this.inject([primer], stop, false)).status === 'retry');
    })().catch(() => undefined);
  }

  /** Costs nothing while the program is idle and silent. */
  private async watch(stop: AbortSignal): Promise<void> {
    while (!stop.aborted) {
      const looked = new Scope(stop);
      const changed = this.surface.changed.next(looked.signal);
      const { state } = (await this.look()).verdict;
      await (state === 'idle' ? changed : Promise.race([changed, pause(SLOW_RECHECK_MS, looked.signal)]));
      looked.close();
      await pause(RECHECK_MS, stop);
    }
  }

  async look(beforeTyping = false): Promise<{ observation: Observation; verdict: Verdict }> {
    const observation = await this.surface.observe(beforeTyping, this.idleBefore);
    const verdict = this.typing ?? gate(observation);
    if (verdict.state === 'idle' && !this.typing && this.idleBefore !== 'with caret') {
      this.idleBefore = observation.screen.caret && !observation.lineMode.canonical ? 'with caret' : 'without caret';
    }
    this.lastLook = observation;
    return { observation, verdict };
  }

  async activity(): Promise<Activity> {
    const { state } = (await this.look()).verdict;
    return { state, reason: state === 'idle' ? undefined : state };
  }

  private async rest(signal: AbortSignal, ms: number): Promise<void> {
    const began = performance.now();
    await this.surface.changed.next(signal, Math.min(ms, RECHECK_MS));
    const early = Math.min(ms, MIN_LOOK_MS) - (performance.now() - began);
    if (early > 1) await pause(early, signal);
  }

  private async untilIdle(signal: AbortSignal): Promise<void> {
    for (;;) {
      signal.throwIfAborted();
      const { verdict } = await this.look();
      if (verdict.state === 'idle') return;
      await (verdict.recheckMs ? pause(Math.min(verdict.recheckMs, RECHECK_MS), signal) : this.rest(signal, RECHECK_MS));
    }
  }

  async ready(_next: Letter, signal: AbortSignal): Promise<void> {
    await abortable(this.primed, signal);
    await this.untilIdle(signal);
  }

  deliver(letters: [Letter, ...Letter[]], stop: AbortSignal): Promise<Outcome> {
    return this.inject(letters, stop, this.options.alwaysNotice);
  }

  private lineFor({ envelope, message }: Letter, alwaysNotice: boolean): TypedLine {
    const maxBytes = this.lastLook?.lineMode.canonical ? CANONICAL_LINE_BYTES : MAX_TYPED_BYTES;
    return typedLine(envelope, { mayBeShell: true, maxBytes, alwaysNotice, asciiOnly: this.surface.asciiOnly, redelivered: message.redelivered });
  }

  private async inject(letters: [Letter, ...Letter[]], stop: AbortSignal, alwaysNotice: boolean): Promise<Outcome> {
    const releaseKeys = this.surface.holdKeys();
    try {
      const { observation, verdict } = await this.look(true);
      if (verdict.state !== 'idle' || stop.aborted) return { status: 'retry', seen: false };
      const lines = letters.map((letter) => this.lineFor(letter, alwaysNotice));
      const text = lines.map(({ line }) => line).join('\n');
      const id = (letters.at(-1) ?? letters[0]).envelope.id;
      this.typing = verdict;
      const ending = observation.lineMode.canonical ? await this.typeLine(text, stop) : await paste(this.hands(verdict, releaseKeys, stop), text, id, observation.screen);
      if (ending === 'submitted') return { status: 'delivered', unread: lines.some(({ notice }) => notice) };
      if (ending === 'lost') return { status: 'retry', seen: false };
      return { status: 'failed', reason: 'a person edited the input before it was submitted; it is still in the inbox' };
    } finally {
      this.typing = undefined;
      releaseKeys();
    }
  }

  private hands(idle: Verdict, releaseKeys: () => void, stop: AbortSignal): Hands {
    return {
      surface: this.surface,
      stop,
      look: async (beforeTyping) => (await this.look(beforeTyping)).observation,
      rest: (ms) => this.rest(stop, ms),
      report: (hold) => {
        this.typing = hold ?? idle;
        // The person may be needed to answer a dialog.
        if (hold) releaseKeys();
      },
    };
  }

  /** A line reader gets nothing before the Enter and its echo is the kernel's, so one write is safest. */
  private async typeLine(text: string, stop: AbortSignal): Promise<Ending> {
    const echoed = this.surface.changed.next(stop, LINE_ECHO_MS);
    await this.surface.type(`${text}\r`);
    await echoed;
    return 'submitted';
  }
}

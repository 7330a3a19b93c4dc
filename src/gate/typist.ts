import { abortable, pause, poll, Scope } from '../home/waiting.js';
import { toMessage } from '../mail/message.js';
import type { Letter, Outcome, Sink } from '../mail/sink.js';
import { buildEnvelope, chat } from '../protocol/envelope.js';
import { byteLength, MAX_TYPED_BYTES, typedLine, type TypedLine } from '../protocol/typed-line.js';
import type { Activity } from '../registry/presence.js';
import { gate, obstacle, type State, type Verdict } from './gate.js';
import type { Memory, Observation } from './observation.js';
import { paste, type Ending, type Hands } from './paste.js';
import type { Surface } from './surface.js';

/** The kernel drops the rest of a longer line from a canonical-mode reader. */
const CANONICAL_LINE_BYTES = process.platform === 'linux' ? 4094 : 1022;
/** Some changes raise no event, such as a process beginning to read, so held mail looks again this often. */
const RECHECK_MS = 250;
/** ...and with no mail waiting, less and less often while the program is silent. */
const SLOWEST_RECHECK_MS = 30_000;
/** The state that is shown follows the screen this closely. */
const WATCH_MS = 120;
/** Output that never stops is looked at no more often than this. */
const MIN_LOOK_MS = 10;
const LINE_ECHO_MS = 500;
const LINE_TAKEN_MS = 200;
const SLOWEST_LINE_CHECK_MS = 1000;

export interface TypistOptions {
  alwaysNotice: boolean;
  /** Typed before any mail. */
  primer?: { name: string; text: string };
}

/** The primer in the shape of mail, which is harmless even if the program is a shell. */
function primerLetter(name: string, text: string): Letter {
  const envelope = buildEnvelope({ from: 'agx', to: name, machine: 'local', kind: chat(`${text} This note needs no answer.`) });
  return { seq: 0, envelope, message: toMessage(envelope, envelope.ts, { read: false, verified: true, status: 'queued', reason: null }) };
}

/** The sink for terminals: waits for the gate, pastes, and sees the paste through to its submission. */
export class Typist implements Sink {
  readonly interactive = true;
  private memory: Memory = {};
  private lastLook?: Observation;
  private state?: State;
  private onState?: (state: State) => void;
  /** Set while a paste is under way; what the gate says then is about that paste. */
  private typing?: Verdict;
  private primed: Promise<void> = Promise.resolve();

  constructor(
    private readonly surface: Surface,
    private readonly options: TypistOptions,
  ) {}

  /** Follows the program's state, and types the primer once it is ready, whether or not mail comes. */
  start(stop: AbortSignal, onState: (state: State) => void): void {
    this.onState = onState;
    void this.watch(stop).catch(() => undefined);
    const { primer } = this.options;
    if (!primer) return;
    this.primed = (async () => {
      do await this.untilIdle(stop);
      while ((await this.inject([primerLetter(primer.name, primer.text)], stop, false)).status === 'retry');
    })().catch(() => undefined);
  }

  /** Costs nothing while the program is idle and silent. */
  private async watch(stop: AbortSignal): Promise<void> {
    for (let wait = RECHECK_MS; !stop.aborted; ) {
      const looked = new Scope(stop);
      const changed = this.surface.changed.next(looked.signal).then(() => RECHECK_MS);
      const { state, recheckMs = wait } = (await this.look()).verdict;
      const longer = Math.min(wait * 2, SLOWEST_RECHECK_MS);
      wait = await (state === 'idle' ? changed : Promise.race([changed, pause(recheckMs, looked.signal).then(() => longer)]));
      looked.close();
      await pause(WATCH_MS, stop);
    }
  }

  async look(beforeTyping = false): Promise<{ observation: Observation; verdict: Verdict }> {
    const sight = await this.surface.observe(beforeTyping);
    // A shell has started an agent, or has the keyboard back.
    if (sight.profile !== this.lastLook?.profile) this.memory = {};
    const { memory } = this;
    const observation = { ...sight, ...memory };
    const verdict = this.typing ?? gate(observation);
    if (verdict.state === 'idle' && !this.typing && memory.idleBefore !== 'with caret') {
      memory.idleBefore = sight.screen.caret && !sight.lineMode.canonical ? 'with caret' : 'without caret';
    }
    // A dialog does not show that the turn has begun: a half-drawn screen looks like one.
    if (!this.typing && (verdict.state === 'idle' || obstacle(observation)?.state === 'busy')) memory.awaitingTurn = false;
    this.lastLook = observation;
    this.surface.remember?.(observation);
    if (verdict.state !== this.state) this.onState?.((this.state = verdict.state));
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

  /** Mail that has waited goes in one paste, so that it costs one turn. */
  batchSize(waiting: Letter[]): number {
    if (!this.lastLook?.profile?.batch || !this.lastLook.screen.bracketedPaste) return 1;
    let [size, bytes, notices] = [0, 0, false];
    for (const letter of waiting) {
      const { line, notice } = this.lineFor(letter, this.options.alwaysNotice);
      // A delivery has one outcome, and a notice leaves its message unread.
      if (size > 0 && (notice !== notices || bytes + byteLength(line) > MAX_TYPED_BYTES)) break;
      [size, bytes, notices] = [size + 1, bytes + byteLength(line) + 1, notice];
    }
    return size;
  }

  deliver(letters: [Letter, ...Letter[]], stop: AbortSignal): Promise<Outcome> {
    return this.inject(letters, stop, this.options.alwaysNotice);
  }

  private lineFor({ envelope, message }: Letter, alwaysNotice: boolean): TypedLine {
    const maxBytes = this.lastLook?.lineMode.canonical || this.lastLook?.lineMode.guessed ? CANONICAL_LINE_BYTES : MAX_TYPED_BYTES;
    return typedLine(envelope, { mayBeShell: this.surface.mayBeShell, maxBytes, alwaysNotice, asciiOnly: this.surface.asciiOnly, redelivered: message.redelivered });
  }

  private async inject(letters: [Letter, ...Letter[]], stop: AbortSignal, alwaysNotice: boolean): Promise<Outcome> {
    const releaseKeys = this.surface.holdKeys();
    try {
      const { observation, verdict } = await this.look(true);
      if (verdict.state !== 'idle' || this.batchSize(letters) < letters.length || stop.aborted) return { status: 'retry', seen: false };
      const lines = letters.map((letter) => this.lineFor(letter, alwaysNotice));
      const text = lines.map(({ line }) => line).join('\n');
      const id = (letters.at(-1) ?? letters[0]).envelope.id;
      const hands = this.hands(verdict, releaseKeys, stop);
      this.typing = verdict;
      const ending = observation.lineMode.canonical ? await this.typeLine(hands, text) : await paste(hands, text, id, observation.screen);
      this.memory.awaitingTurn = ending === 'submitted' && observation.profile !== undefined;
      if (ending === 'submitted') return { status: 'delivered', unread: lines.some(({ notice }) => notice) };
      if (ending === 'lost' || ending === 'unsure') return { status: 'retry', seen: ending === 'unsure' };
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
  private async typeLine(hands: Hands, text: string): Promise<Ending> {
    const { stop } = hands;
    const echoed = this.surface.changed.next(stop, LINE_ECHO_MS);
    await this.surface.type(`${text}\r`);
    await echoed;
    // A line that is still in the terminal would be lost with it. A reader that waits again has taken it.
    let reading: boolean | undefined;
    await poll(async () => ({ reading } = await hands.look(false)).reading !== false || stop.aborted, LINE_TAKEN_MS);
    if (reading && !stop.aborted) return 'submitted';
    for (let wait = MIN_LOOK_MS; await this.surface.hasUnreadInput(); wait = Math.min(wait * 2, SLOWEST_LINE_CHECK_MS)) {
      if (stop.aborted) return 'unsure';
      if (wait > LINE_TAKEN_MS) hands.report({ state: 'busy', why: 'a message has been typed, and the program has not read it' });
      await pause(wait, stop);
    }
    return 'submitted';
  }
}

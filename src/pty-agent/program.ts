import { basename } from 'node:path';
import { foregroundJob, isReading } from '../gate/foreground.js';
import { obstacle } from '../gate/gate.js';
import { DraftTracker, splitInput } from '../gate/keys.js';
import { readLineMode } from '../gate/line-mode.js';
import type { LineMode, Observation, Sight } from '../gate/observation.js';
import { detectProfile, type Profile } from '../gate/profiles.js';
import { Screen, STATUS_SUPPORTED, type Transcript } from '../gate/screen.js';
import type { Surface } from '../gate/surface.js';
import { Wakeup } from '../home/waiting.js';
import { Pty, type Size } from './pty.js';

/** The program is paused while this much of its output waits for the screen model. */
const MAX_UNPARSED_BYTES = 256 * 1024;
/** Input is no longer taken while this much waits for a program that does not read. */
const MAX_UNSENT_BYTES = 64 * 1024;
/** A look at the terminal's settings this recent is as good as a new one. */
const FRESH_MS = 20;
/** For a state that is only shown, an older look will do. */
const RECENT_MS = 1000;
/** What a program does this soon after a key is taken to be that key's doing. */
const ANSWERS_A_KEY_MS = 3000;

export interface ProgramOptions extends Size {
  command: string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
  profile?: Profile;
  /** For an agent that is started in a wrapped shell. */
  profiles: Profile[];
  onOutput(data: Buffer): void;
  /** A person has typed into the program's input. */
  onKeys(): void;
  /** Whether a real terminal sees the output and answers its queries. */
  hasTerminal(): boolean;
}

/** A wrapped program: its PTY, its screen, and the keys of whoever sits at it. */
export class Program implements Surface {
  readonly changed = new Wakeup();
  /** Fires when input is taken again. */
  readonly drained = new Wakeup();
  readonly pty: Pty;
  readonly screen: Screen;
  readonly asciiOnly: boolean;
  readonly mayBeShell: boolean;
  keysTyped = 0;
  private readonly draft = new DraftTracker();
  private heldKeys?: string;
  private unparsed = 0;
  private parsed: Promise<void> = Promise.resolve();
  private outputBlocked = false;
  private chunks = 0;
  private lastKeyAt = -Infinity;
  private lastOutputAt = performance.now();
  private cursorRow = { text: '', since: performance.now() };
  private settings: { mode: LineMode; at: number; chunks: number; reading?: boolean } = { mode: { canonical: true, echo: true }, at: -Infinity, chunks: -1 };
  private last?: Observation;

  constructor(private readonly options: ProgramOptions) {
    const { env, cols, rows } = options;
    this.asciiOnly = !/utf-?8/i.test(env.LC_ALL || env.LC_CTYPE || env.LANG || '') && /^(ba|z|k|da|c|tc|fi)?sh$/.test(basename(options.command[0] ?? ''));
    this.mayBeShell = options.profile === undefined;
    this.screen = new Screen(cols, rows, () => this.pty.write(STATUS_SUPPORTED));
    this.screen.terminal.onData((answer) => {
      if (!options.hasTerminal() && this.pty.backlog < MAX_UNSENT_BYTES) this.pty.write(answer);
    });
    this.pty = new Pty({ ...options, onOutput: (data) => this.onOutput(data), onDrain: this.drained.notify });
  }

  private onOutput(data: Buffer): void {
    this.options.onOutput(data);
    this.chunks++;
    this.lastOutputAt = performance.now();
    this.unparsed += data.length;
    this.parsed = this.screen.write(data).then(() => {
      this.unparsed -= data.length;
      if (this.unparsed > 0) return;
      const text = this.screen.rowText(this.screen.terminal.buffer.active.cursorY);
      if (text !== this.cursorRow.text) this.cursorRow = { text, since: performance.now() };
      this.regulate();
      this.changed.notify();
    });
    if (this.unparsed > MAX_UNPARSED_BYTES) this.regulate();
  }

  private regulate(): void {
    this.pty.setPaused(this.outputBlocked || this.unparsed > MAX_UNPARSED_BYTES);
  }

  /** Calls back when the screen shows exactly the output so far. */
  whenParsed(callback: () => void): void {
    this.screen.terminal.write('', callback);
  }

  transcript(): Promise<Transcript> {
    return new Promise((resolve) => this.whenParsed(() => resolve(this.screen.transcript())));
  }

  get justTyped(): boolean {
    return performance.now() - this.lastKeyAt < ANSWERS_A_KEY_MS;
  }

  get quietMs(): number {
    return this.unparsed > 0 ? 0 : performance.now() - this.lastOutputAt;
  }

  /** Whoever shows the output cannot keep up. */
  blockOutput(blocked: boolean): void {
    this.outputBlocked = blocked;
    this.regulate();
  }

  resize(size: Size): void {
    this.screen.terminal.resize(size.cols, size.rows);
    this.pty.resize(size);
  }

  /** Takes what a person's terminal sent. Returns false if the caller should wait for `drained`. */
  input(data: Buffer): boolean {
    const { reports, keys } = splitInput(data.toString('latin1'));
    if (this.heldKeys === undefined) this.press(data, keys);
    else {
      this.pty.write(Buffer.from(reports, 'latin1'));
      this.heldKeys += keys;
    }
    return this.pty.backlog + (this.heldKeys?.length ?? 0) < MAX_UNSENT_BYTES;
  }

  private press(data: Buffer, keys: string): void {
    this.pty.write(data);
    if (keys === '') return;
    this.lastKeyAt = performance.now();
    const screen = this.screen.view();
    const { mode } = this.settings;
    // Where a line is being read, even an answer to a dialog ends with Enter, which clears the draft.
    const dialog = this.last !== undefined && obstacle({ ...this.last, screen, lineMode: mode })?.state === 'dialog';
    const consumed = !mode.canonical && (dialog || this.last?.occupiedBy !== undefined);
    this.draft.press(Buffer.from(keys, 'latin1').toString(), screen, performance.now(), consumed);
    if (!consumed) {
      this.keysTyped++;
      this.options.onKeys();
    }
    this.changed.notify();
  }

  holdKeys(): () => void {
    this.heldKeys ??= '';
    return () => {
      const keys = this.heldKeys ?? '';
      this.heldKeys = undefined;
      if (keys !== '') this.press(Buffer.from(keys, 'latin1'), keys);
      this.drained.notify();
    };
  }

  type(input: string): void {
    this.pty.write(input);
  }

  /** Asking costs a process, so an answer is kept while nothing can have changed it. */
  private async lineMode(beforeTyping: boolean, reading: boolean | undefined): Promise<LineMode> {
    const { mode, at, chunks } = this.settings;
    const age = performance.now() - at;
    const sameOutput = chunks === this.chunks;
    // A program that takes bracketed pastes turns that off before it hands the terminal to a password prompt.
    const isEditor = !mode.canonical && this.screen.terminal.modes.bracketedPasteMode;
    const unchanged = sameOutput && reading === this.settings.reading;
    const valid = beforeTyping ? unchanged && (isEditor || age < FRESH_MS) : isEditor || (age < RECENT_MS && (unchanged || reading === false));
    if (valid || !this.pty.running) return mode;
    const seen = this.chunks;
    this.settings = { mode: await readLineMode(this.pty.slave), at: performance.now(), chunks: seen, reading };
    return this.settings.mode;
  }

  remember(observation: Observation): void {
    this.last = observation;
  }

  async observe(beforeTyping: boolean): Promise<Sight> {
    const { pid, path } = this.pty;
    const job = foregroundJob(pid);
    const guest = job && job.pid !== pid ? job.command : undefined;
    const profile = guest ? detectProfile(this.options.profiles, guest)?.profile : this.options.profile;
    // An event loop is often caught awake, so a program that takes pastes is judged by its screen alone.
    const reading = this.screen.terminal.modes.bracketedPasteMode && !this.settings.mode.canonical ? undefined : isReading(pid, path);
    const lineMode = await this.lineMode(beforeTyping, reading);
    await this.parsed;
    const screen = this.screen.view();
    const now = performance.now();
    return {
      profile,
      screen,
      lineMode,
      reading,
      occupiedBy: guest && !profile ? basename(guest[0] ?? 'a command') : undefined,
      personTyping: this.draft.isTyping(screen, now, lineMode.canonical),
      quietMs: this.quietMs,
      hasPrinted: this.chunks > 0,
      stillMs: now - this.cursorRow.since,
    };
  }
}

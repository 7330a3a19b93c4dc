import { basename } from 'node:path';
import { pagerOrEditor } from '../gate/foreground.js';
import { obstacle } from '../gate/gate.js';
import { DraftTracker, splitInput } from '../gate/keys.js';
import type { LineMode, Observation, ScreenView, Sight } from '../gate/observation.js';
import { detectProfile, isShell, type Profile } from '../gate/profiles.js';
import { Screen, type Transcript } from '../gate/screen.js';
import type { Surface } from '../gate/surface.js';
import { Wakeup } from '../home/waiting.js';
import { Backlog } from './backlog.js';
import { Pty, type Size } from './pty.js';
import { STATUS_SUPPORTED, statusQueryFinder } from './status-query.js';
import { TerminalState } from './terminal-state.js';

/** Input is no longer taken while this much waits for a program that does not read. */
const MAX_UNSENT_BYTES = 64 * 1024;
/** What a program does this soon after a key is taken to be that key's doing. */
const ANSWERS_A_KEY_MS = 3000;
/** A program that has been silent this long may soon be typed into. */
const RESTING_MS = 90;

export interface ProgramOptions extends Size {
  command: string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
  profile?: Profile;
  /** For an agent that is started in a wrapped shell. */
  profiles: Profile[];
  /** Its first mail waits for `equip`. */
  awaitsTools?: boolean;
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
  private readonly backlog: Backlog;
  private readonly system: TerminalState;
  private readonly draft = new DraftTracker();
  private readonly asksToReport = statusQueryFinder();
  private heldKeys?: string;
  private equipped = false;
  private outputBlocked = false;
  private outputs = 0;
  private lastKeyAt = -Infinity;
  private lastOutputAt = performance.now();
  private cursorRow = { text: '', since: performance.now() };
  /** Kept until the screen changes. */
  private view?: ScreenView;
  private last?: Observation;

  constructor(private readonly options: ProgramOptions) {
    const { env, cols, rows } = options;
    this.asciiOnly = !/utf-?8/i.test(env.LC_ALL || env.LC_CTYPE || env.LANG || '') && isShell(options.command);
    this.mayBeShell = options.profile === undefined;
    this.screen = new Screen(cols, rows);
    this.screen.terminal.onData((answer) => {
      if (!options.hasTerminal()) this.answer(answer);
    });
    this.backlog = new Backlog(this.screen, () => this.onParsed());
    this.pty = new Pty({ ...options, onOutput: (data) => this.onOutput(data), onDrain: this.drained.notify });
    this.system = new TerminalState(this.pty);
  }

  /** A program that asks and never reads must not fill the memory. */
  private answer(text: string): void {
    if (this.pty.backlog < MAX_UNSENT_BYTES) this.pty.write(text);
  }

  private onOutput(data: Buffer): void {
    if (this.asksToReport(data)) this.answer(STATUS_SUPPORTED);
    this.options.onOutput(data);
    this.outputs++;
    this.lastOutputAt = performance.now();
    this.backlog.add(data);
    // Only a delivery needs to know before the output is parsed.
    if (this.heldKeys !== undefined) this.changed.notify();
  }

  private onParsed(): void {
    const text = this.screen.rowText(this.screen.terminal.buffer.active.cursorY);
    if (text !== this.cursorRow.text) this.cursorRow = { text, since: performance.now() };
    this.view = undefined;
    this.regulate();
    this.changed.notify();
  }

  private regulate(): void {
    this.pty.setPaused(this.outputBlocked || this.backlog.isFull);
  }

  /** Calls back when the screen shows exactly the output so far. */
  whenParsed(callback: () => void): void {
    this.backlog.whenParsed(callback);
  }

  transcript(): Promise<Transcript> {
    return new Promise((resolve) => this.whenParsed(() => resolve(this.screen.transcript())));
  }

  get justTyped(): boolean {
    return performance.now() - this.lastKeyAt < ANSWERS_A_KEY_MS;
  }

  get quietMs(): number {
    return performance.now() - this.lastOutputAt;
  }

  /** The program has loaded agx's tools. */
  equip(): void {
    this.equipped = true;
    this.changed.notify();
  }

  /** Whoever shows the output cannot keep up. */
  blockOutput(blocked: boolean): void {
    this.outputBlocked = blocked;
    this.regulate();
  }

  resize(size: Size): void {
    this.whenParsed(() => {
      this.screen.terminal.resize(size.cols, size.rows);
      this.view = undefined;
    });
    this.pty.resize(size);
  }

  /** Takes what a person's terminal sent. Returns false if the caller should wait for `drained`. */
  input(data: Buffer): boolean {
    if (this.heldKeys === undefined) this.press(data);
    else {
      const { reports, keys } = splitInput(data.toString('latin1'));
      this.pty.write(Buffer.from(reports, 'latin1'));
      this.heldKeys += keys;
    }
    return this.pty.backlog + (this.heldKeys?.length ?? 0) < MAX_UNSENT_BYTES;
  }

  private press(data: Buffer): void {
    this.pty.write(data);
    const at = performance.now();
    // In its place among the output, so that it is judged by the screen that the person saw.
    this.backlog.add(() => this.noteKeys(splitInput(data.toString('latin1')).keys, at));
  }

  private noteKeys(keys: string, at: number): void {
    if (keys === '') return;
    this.lastKeyAt = at;
    const [screen, { lineMode }] = [(this.view ??= this.screen.view()), this.system];
    // Where a line is being read, even an answer to a dialog ends with Enter, which clears the draft.
    const consumed = !lineMode.canonical && this.last !== undefined && (this.last.occupiedBy !== undefined || obstacle({ ...this.last, screen, lineMode })?.state === 'dialog');
    this.draft.press(Buffer.from(keys, 'latin1').toString(), screen, at, consumed);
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
      if (keys !== '') this.press(Buffer.from(keys, 'latin1'));
      this.drained.notify();
    };
  }

  type(input: string): void {
    this.pty.write(input);
  }

  hasUnreadInput(): Promise<boolean> {
    return this.pty.hasUnreadInput();
  }

  remember(observation: Observation): void {
    this.last = observation;
  }

  /** Looking through the processes takes time, which a line reader and a plain line editor are spared. */
  private pagerOrEditor({ bracketedPaste }: ScreenView, { canonical }: LineMode): string | undefined {
    const isPlainEditor = bracketedPaste && this.screen.terminal.buffer.active.type !== 'alternate';
    return canonical || isPlainEditor ? undefined : pagerOrEditor(this.pty.pid);
  }

  async observe(beforeTyping: boolean): Promise<Sight> {
    const parsed = (): Promise<void> => new Promise((resolve) => this.whenParsed(resolve));
    await parsed();
    const circumstances = { beforeTyping, outputs: this.outputs, takesPastes: this.screen.terminal.modes.bracketedPasteMode, isQuiet: this.quietMs > RESTING_MS };
    const { lineMode, reading, guest } = await this.system.look(circumstances);
    // A key must not be sent on a screen that is already out of date. Under a flood, no look would ever be.
    for (let tries = beforeTyping ? 3 : 1, seen = -1; tries > 0 && seen !== this.outputs; tries--) {
      seen = this.outputs;
      await parsed();
    }
    const [screen, now] = [(this.view ??= this.screen.view()), performance.now()];
    const profile = guest ? detectProfile(this.options.profiles, guest)?.profile : this.options.profile;
    return {
      profile,
      screen,
      lineMode,
      reading,
      occupiedBy: guest && !profile ? basename(guest[0] ?? 'a command') : this.pagerOrEditor(screen, lineMode),
      awaitsTools: this.options.awaitsTools && !this.equipped,
      personTyping: this.draft.isTyping(screen, now, lineMode.canonical),
      quietMs: this.quietMs,
      hasPrinted: this.outputs > 0,
      stillMs: now - this.cursorRow.since,
    };
  }
}

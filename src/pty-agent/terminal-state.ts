import { foregroundJob, isReading, runStamp, threadsOf } from '../gate/foreground.js';
import { LineModeReader } from '../gate/line-mode.js';
import type { LineMode } from '../gate/observation.js';
import type { Pty } from './pty.js';

/** A look at the terminal's settings this recent is as good as a new one. */
const FRESH_MS = 20;
/** For a state that is only shown, an older look at a program that is at work will do. */
const RECENT_MS = 1000;

export interface Facts {
  lineMode: LineMode;
  reading?: boolean;
  /** The command that a shell has given the keyboard to. */
  guest?: string[];
}

export interface Circumstances {
  beforeTyping: boolean;
  /** Counts the program's writes. */
  outputs: number;
  takesPastes: boolean;
  isQuiet: boolean;
}

/** What the system says of a program and its terminal. Asking is slow, so an answer is kept while nothing can have changed it. */
export class TerminalState {
  private facts: Facts = { lineMode: { canonical: true, echo: true } };
  private asked = { at: -Infinity, outputs: -1, threads: new Array<string>(), stamp: undefined as string | undefined };
  private readonly reader: LineModeReader;

  constructor(private readonly pty: Pty) {
    this.reader = new LineModeReader(pty.slave);
    void pty.exited.then(() => this.reader.close());
  }

  get lineMode(): LineMode {
    return this.facts.lineMode;
  }

  async look({ beforeTyping, outputs, takesPastes, isQuiet }: Circumstances): Promise<Facts> {
    const { pty: { pid, path, running }, asked, facts } = this;
    const sameOutput = outputs === asked.outputs;
    // An event loop is often caught awake, so a program that takes pastes is judged by its screen alone.
    // It also turns pastes off before it hands the terminal to a password prompt.
    const isEditor = takesPastes && !facts.lineMode.canonical;
    if (!running || (sameOutput && !isEditor && facts.reading && asked.stamp !== undefined && runStamp(asked.threads) === asked.stamp)) return facts;
    const job = foregroundJob(pid);
    const now = { guest: job && job.pid !== pid ? job.command : undefined, reading: isEditor ? undefined : isReading(pid, path) };
    const [age, unchanged] = [performance.now() - asked.at, sameOutput && now.reading === facts.reading];
    const isAtWork = isEditor ? !isQuiet : now.reading === false && age < RECENT_MS;
    if ((unchanged && (isEditor || age < FRESH_MS)) || (isAtWork && (!beforeTyping || !isEditor))) return { ...facts, ...now };
    const threads = now.reading ? threadsOf(pid) : [];
    const stamp = runStamp(threads);
    this.facts = { ...now, lineMode: await this.reader.read() };
    // The stamp counts only if the program was still waiting when it was taken.
    this.asked = { at: performance.now(), outputs, threads, stamp: stamp && isReading(pid, path) ? stamp : undefined };
    return this.facts;
  }
}

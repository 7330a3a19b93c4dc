import type { Session } from '../client/session.js';
import type { Progress } from '../hub/server-binary.js';
import { printable, printableJson } from '../protocol/printable.js';
import type { Io } from './io.js';
import { painter, type Paint } from './style.js';

export interface GlobalOptions {
  as?: string;
  hub?: string;
  json?: boolean;
}

const SPINNER = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';

/** One run of one command. */
export class Context {
  options: GlobalOptions = {};
  exitCode = 0;
  /** Every other command leaves a courier behind if mail is spooled. */
  isCourier = false;
  /** A mistake in the config file must not keep anything from being stopped. */
  isStopping = false;
  private opened?: Promise<Session>;

  constructor(
    readonly io: Io,
    /** Of the wrapper in which this command runs. */
    private readonly shared?: Session,
  ) {}

  get paint(): Paint {
    return painter(this.io.stdout, this.io.env);
  }

  /** Loaded on first use, so that help and usage errors stay instant. */
  session(): Promise<Session> {
    const [{ as, hub }, { env }] = [this.options, this.io];
    return (this.opened ??= import('../client/session.js').then(({ Session, callerFrom }) => this.shared?.as(callerFrom(env, as)) ?? Session.open({ as, hub, env, progress: this.progress, onBadConfig: this.isStopping ? this.warn : undefined })));
  }

  print(text: string): void {
    this.io.stdout.write(`${text}\n`);
  }

  /** For people, on stderr. */
  note(text: string): void {
    this.io.stderr.write(`${printable(text)}\n`);
  }

  readonly warn = (text: string): void => {
    this.io.stderr.write(`${painter(this.io.stderr, this.io.env)('yellow', 'warning:')} ${printable(text)}\n`);
  };

  /** Prints `value` under `--json`, and otherwise what `render` returns, if anything. */
  async report(value: unknown, render: () => string | void | Promise<string | void>): Promise<void> {
    const text = this.options.json ? printableJson(value) : await render();
    if (typeof text === 'string') this.print(text);
  }

  readonly progress: Progress = (what) => {
    const { stderr } = this.io;
    if (!stderr.isTTY) return () => undefined;
    let frame = 0;
    const draw = (): unknown => stderr.write(`\r${SPINNER.charAt(frame % SPINNER.length)} ${what} ${Math.floor(frame++ / 10)}s`);
    const timer = setInterval(draw, 100);
    draw();
    return () => {
      clearInterval(timer);
      stderr.write('\r\x1b[K');
    };
  };

  /** Aborts on Ctrl-C or SIGTERM, for a command that runs until then. */
  interruption(): AbortSignal {
    const controller = new AbortController();
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, () => controller.abort(new Interrupted()));
    return controller.signal;
  }

  async close(): Promise<void> {
    const session = await this.opened?.catch(() => undefined);
    if (!this.isCourier) await session?.outbox.wakeCourier().catch(() => undefined);
    if (!this.shared) await session?.close();
  }
}

/** The person ended a command that runs until they do. Not a failure. */
export class Interrupted extends Error {}

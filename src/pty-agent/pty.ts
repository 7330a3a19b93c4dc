import { closeSync, constants, openSync, readSync, writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ReadStream } from 'node:tty';
import { hasUnreadInput, leftUnreadInput } from '../gate/unread-input.js';
import { privateDescriptors } from '../home/detach.js';
import { packageRoot } from '../home/install.js';
import { AgxError, hasCode, messageOf } from '../protocol/errors.js';

/** node-pty's native half. */
interface Binding {
  fork(file: string, args: string[], env: string[], cwd: string, cols: number, rows: number, uid: number, gid: number, utf8: boolean, helper: string, onExit: (code: number, signal: number) => void): { fd: number; pid: number; pty: string };
  resize(fd: number, cols: number, rows: number): void;
}

function loadBinding(): { binding: Binding; helper: string } {
  const prebuilt = `@lydell/node-pty-${process.platform}-${process.arch}`;
  try {
    const load = createRequire(createRequire(join(packageRoot(), 'package.json')).resolve('@lydell/node-pty'));
    return { binding: load(`${prebuilt}/pty.node`) as Binding, helper: process.platform === 'darwin' ? load.resolve(`${prebuilt}/spawn-helper`) : '' };
  } catch (error) {
    throw new AgxError('failed', `cannot load ${prebuilt} (${messageOf(error).split('\n')[0]}): reinstall agx without --omit=optional`);
  }
}

/** While the program reads nothing, a write is tried again this often at most. */
const LONGEST_WRITE_RETRY_MS = 100;
/** More than a terminal can hold. A background process that goes on printing is not waited for. */
const MAX_FINAL_BYTES = 1024 * 1024;

export interface Size {
  cols: number;
  rows: number;
}

export interface PtyOptions extends Size {
  command: string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
  onOutput(data: Buffer): void;
  /** All that was written has been taken. */
  onDrain?(): void;
}

/**
 * A program in a pseudo-terminal. It drives node-pty's binding directly, because the JavaScript half
 * drops unread output 200 ms after the program exits, and spins when the program stops reading.
 */
export class Pty {
  readonly pid: number;
  readonly path: string;
  /** Held open, so that the program's exit does not hang the terminal up before its output is read. */
  readonly slave: number;
  /** Its exit code, as a shell reports it. Resolves after the last output. */
  readonly exited: Promise<number>;
  size: Size;
  private readonly binding: Binding;
  private readonly master: number;
  private readonly reader: ReadStream;
  private unsent: Buffer[] = [];
  private retry?: NodeJS.Timeout;
  private ended = false;
  private leftUnread = false;

  constructor(private readonly options: PtyOptions) {
    const { command: [file = '', ...args], cwd, env, cols, rows } = options;
    const { binding, helper } = loadBinding();
    const pairs = Object.entries(env).flatMap(([key, value]) => (value === undefined ? [] : `${key}=${value}`));
    let finish: (code: number) => void;
    this.exited = new Promise((resolve) => (finish = resolve));
    const child = binding.fork(file, args, pairs, cwd, cols, rows, -1, -1, true, helper, (code, signal) => {
      this.drainAndClose();
      finish(signal ? 128 + signal : code);
    });
    this.binding = binding;
    this.size = { cols, rows };
    this.pid = child.pid;
    this.path = child.pty;
    this.master = child.fd;
    privateDescriptors.add(child.fd);
    this.slave = openSync(child.pty, constants.O_RDWR | constants.O_NOCTTY);
    this.reader = new ReadStream(child.fd);
    // An error here means that the terminal is gone, which the exit reports.
    this.reader.on('data', (data: Buffer) => options.onOutput(data)).on('error', () => undefined);
  }

  get running(): boolean {
    return !this.ended;
  }

  get backlog(): number {
    return this.unsent.reduce((bytes, chunk) => bytes + chunk.length, 0);
  }

  async hasUnreadInput(): Promise<boolean> {
    const isUnread = !this.ended && (await hasUnreadInput(this.slave));
    return this.ended ? this.leftUnread : isUnread;
  }

  write(data: Buffer | string): void {
    if (this.ended || data.length === 0) return;
    this.unsent.push(typeof data === 'string' ? Buffer.from(data) : data);
    if (!this.retry) this.flush(1);
  }

  private flush(retryMs: number): void {
    this.retry = undefined;
    let wait = retryMs;
    for (let [chunk] = this.unsent; chunk; [chunk] = this.unsent) {
      try {
        const written = writeSync(this.master, chunk);
        if (written < chunk.length) this.unsent[0] = chunk.subarray(written);
        else this.unsent.shift();
        wait = 1;
      } catch (error) {
        if (!hasCode(error, 'EAGAIN')) this.unsent = [];
        else return void (this.retry = setTimeout(() => this.flush(Math.min(wait * 2, LONGEST_WRITE_RETRY_MS)), wait));
      }
    }
    this.options.onDrain?.();
  }

  /** A paused program blocks on its next writes, as on a slow terminal. */
  setPaused(paused: boolean): void {
    if (!this.ended) this.reader[paused ? 'pause' : 'resume']();
  }

  resize({ cols, rows }: Size): void {
    this.size = { cols, rows };
    if (!this.ended) this.binding.resize(this.master, cols, rows);
  }

  private drainAndClose(): void {
    this.ended = true;
    this.leftUnread = leftUnreadInput(this.path);
    clearTimeout(this.retry);
    this.reader.pause();
    // Reading emits what the stream has buffered.
    while (this.reader.read() !== null);
    try {
      for (let total = 0, count = 1; count > 0 && total < MAX_FINAL_BYTES && !this.reader.destroyed; total += count) {
        const chunk = Buffer.allocUnsafe(4096);
        count = readSync(this.master, chunk);
        this.options.onOutput(chunk.subarray(0, count));
      }
    } catch {
      // EAGAIN or EIO: nothing is left.
    }
    privateDescriptors.delete(this.master);
    this.reader.destroy();
    closeSync(this.slave);
  }
}

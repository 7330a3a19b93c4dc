import { spawn, type ChildProcessByStdio } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { systemPath } from '../home/programs.js';
import type { LineMode } from './observation.js';

const LINGER_MS = 2000;
const SCRIPT = 'while read -r _; do stty -a <&3; echo END; done';

/**
 * Node cannot read a terminal's settings, so this asks `stty`. A small shell starts it in a fifth of the time
 * that Node takes, so one is kept for as long as the questions come.
 */
export class LineModeReader {
  private shell?: { input: Writable; waiting: ((flags: string) => void)[] };
  private timer?: NodeJS.Timeout;

  constructor(private readonly terminalFd: number) {}

  private start(): NonNullable<LineModeReader['shell']> {
    const env = { PATH: systemPath(), LC_ALL: 'C' };
    const child = spawn('/bin/sh', ['-c', SCRIPT], { stdio: ['pipe', 'pipe', 'ignore', this.terminalFd], env }) as ChildProcessByStdio<Writable, Readable, null>;
    const shell = { input: child.stdin.on('error', () => undefined), waiting: new Array<(flags: string) => void>() };
    let flags = '';
    createInterface({ input: child.stdout }).on('line', (line) => (flags = line === 'END' ? (shell.waiting.shift()?.(flags), '') : `${flags} ${line}`));
    child.on('error', () => undefined).on('close', () => {
      if (this.shell === shell) this.shell = undefined;
      for (const answer of shell.waiting) answer('');
    });
    return shell;
  }

  async read(): Promise<LineMode> {
    const shell = (this.shell ??= this.start());
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.close(), LINGER_MS).unref();
    shell.input.write('\n');
    const flags = new Set((await new Promise<string>((resolve) => shell.waiting.push(resolve))).split(/\s+/));
    // Settings that cannot be read come out as a password prompt, where nothing is typed.
    return { canonical: !flags.has('-icanon'), echo: flags.has('echo') };
  }

  close(): void {
    this.shell?.input.end();
    this.shell = undefined;
  }
}

export async function readLineMode(terminalFd: number): Promise<LineMode> {
  const reader = new LineModeReader(terminalFd);
  return reader.read().finally(() => reader.close());
}

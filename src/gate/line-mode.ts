import { spawn } from 'node:child_process';
import { text } from 'node:stream/consumers';
import type { LineMode } from './observation.js';

/** Node cannot read a terminal's settings, so this asks `stty`, which works on its standard input everywhere. */
export async function readLineMode(terminalFd: number): Promise<LineMode> {
  const stty = spawn('stty', ['-a'], { stdio: [terminalFd, 'pipe', 'ignore'], env: { PATH: `/usr/bin:/bin:${process.env.PATH ?? ''}`, LC_ALL: 'C' } });
  stty.on('error', () => undefined);
  const flags = new Set((stty.stdout ? await text(stty.stdout).catch(() => '') : '').split(/\s+/));
  // Settings that cannot be read come out as a password prompt, where nothing is typed.
  return { canonical: !flags.has('-icanon'), echo: flags.has('echo') };
}

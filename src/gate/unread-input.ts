// A line reader's echo is the kernel's, and does not show that the program has read the line.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, openSync, readSync } from 'node:fs';
import { systemPath } from '../home/programs.js';

function openTerminal(path: string): number {
  return openSync(path, constants.O_RDONLY | constants.O_NOCTTY | constants.O_NONBLOCK);
}

/** Lends `use` a descriptor of the terminal at `path`. */
export async function withTerminal<T>(path: string, use: (fd: number) => Promise<T>): Promise<T> {
  const fd = openTerminal(path);
  return use(fd).finally(() => closeSync(fd));
}

/** Node cannot ask this without taking the input, and bash can. False where there is no bash. */
export function hasUnreadInput(terminalFd: number): Promise<boolean> {
  const child = spawn('bash', ['--norc', '-c', 'read -t 0'], { stdio: [terminalFd, 'ignore', 'ignore'], env: { PATH: systemPath() } });
  return once(child, 'exit').then(([code]) => code === 0, () => false);
}

/** For a terminal whose program has ended, since this takes the input. */
export function leftUnreadInput(path: string): boolean {
  let fd: number | undefined;
  try {
    return readSync((fd = openTerminal(path)), Buffer.alloc(1)) > 0;
  } catch {
    return false;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';

function isExecutable(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

/** Where a shell would find `command`. */
export function findProgram(command: string, path = '', cwd = '.'): string | undefined {
  const dirs = command.includes('/') ? [''] : path.split(delimiter).filter(Boolean);
  return dirs.map((dir) => resolve(cwd, dir, command)).find(isExecutable);
}

/** For the tools that agx itself runs: the system's own come before the user's. */
export function systemPath(): string {
  return `/usr/bin:/bin:${process.env.PATH ?? ''}`;
}

export function shellQuote(word: string): string {
  return /^[\w%+,./:-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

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

export function shellQuote(word: string): string {
  return /^[\w%+,./:-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

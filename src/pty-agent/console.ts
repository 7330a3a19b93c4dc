import { spawnSync } from 'node:child_process';
import type { Size } from './pty.js';

export const DEFAULT_SIZE: Size = { cols: 120, rows: 40 };
/** The alternate screen, the mouse, focus and colour-scheme reports, pastes, cursor keys and synchronised output. */
const MODES_TO_RESET = [1049, 1047, 47, 9, 1000, 1002, 1003, 1005, 1006, 1015, 1016, 1004, 2031, 2004, 1, 2026];

export function terminalSize(): Size | undefined {
  const { columns, rows } = [process.stdout, process.stderr].find((stream) => stream.isTTY) ?? {};
  return columns && rows ? { cols: columns, rows } : undefined;
}

/** Makes this process's terminal a plain pipe in both directions. Returns the way back. */
export function makeTerminalRaw(): () => void {
  const { stdin } = process;
  if (!stdin.isTTY) return () => undefined;
  stdin.setRawMode(true);
  // Node's raw mode still turns LF into CR LF, which would move a full-screen program's cursor.
  spawnSync('stty', ['-opost'], { stdio: ['inherit', 'ignore', 'ignore'] });
  return () => {
    // A terminal that has hung up cannot be set, and says so with an error event.
    stdin.on('error', () => undefined).setRawMode(false);
  };
}

/** Undoes the modes that a program left on, as one that crashed does. Empty if it tidied up. */
export function undoModes(modes: ReadonlyMap<number, boolean>): string {
  const left = MODES_TO_RESET.filter((mode) => modes.get(mode)).map((mode) => `\x1b[?${mode}l`);
  if (modes.get(25) === false) left.push('\x1b[?25h');
  // With them go colours, and the kitty and xterm key encodings.
  return left.length > 0 ? `${left.join('')}\x1b[0m\x1b[<u\x1b[>4;0m` : '';
}

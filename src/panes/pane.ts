import { execFile } from 'node:child_process';
import { AgxError } from '../protocol/errors.js';

const COMMAND_TIMEOUT_MS = 10_000;

/** A pane at one moment. What a multiplexer does not tell is left out. */
export interface Shot {
  /** One line for each row, with colours where they are known. */
  text: string;
  cols?: number;
  /** Null if the cursor is hidden. */
  cursor?: { x: number; y: number } | null;
  title?: string;
  /** Keys would go to the multiplexer, as in copy mode. */
  isScrolling?: boolean;
  /** The pane's first process and its terminal. */
  pid?: number;
  tty?: string;
  command?: string[];
}

export interface Pane {
  /** Fails once the pane has closed. */
  shoot(): Promise<Shot>;
  /** The scrollback and the screen. */
  history(): Promise<string>;
  paste(text: string): Promise<unknown>;
  enter(): Promise<unknown>;
  close(): Promise<unknown>;
}

export interface Multiplexer {
  /** The pane that this process runs in, if it is one of this multiplexer's. */
  ownPane: string | undefined;
  pane(id: string): Promise<Pane>;
  /** Runs a command beside the own pane without taking focus, and returns the new pane's id. */
  open(name: string, cwd: string, command: string[]): Promise<string>;
  /** Returns false if it reached nobody. */
  notify?(title: string, body: string): Promise<boolean>;
}

/** Runs a multiplexer's own command, with no shell, and returns what it printed. */
export function callProgram(env: NodeJS.ProcessEnv, file: string, args: string[], input?: string): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = execFile(file, args, { env, timeout: COMMAND_TIMEOUT_MS, maxBuffer: 64 * 1024 * 1024 }, (error, stdout, stderr) => {
      if (error) reject(new AgxError('not_found', `${file}: ${error.code === 'ENOENT' ? 'command not found' : stderr.trim().split('\n')[0] || 'it failed'}`));
      else resolve(stdout);
    });
    child.stdin?.on('error', () => undefined).end(input);
  });
}

import { spawn, type StdioOptions } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';

/** Descriptors that were opened without close-on-exec. A helper that inherited a PTY would keep it from ever hanging up. */
export const privateDescriptors = new Set<number>();

export interface DetachOptions {
  env: NodeJS.ProcessEnv;
  cwd?: string;
  /** Takes the program's output, and is emptied first. */
  log?: string;
}

/** Starts a program that outlives this process and its terminal, and returns its pid. */
export async function spawnDetached(command: string, args: string[], { env, cwd = '/', log = '/dev/null' }: DetachOptions): Promise<number> {
  const output = openSync(log, 'w', 0o600);
  const stdio: StdioOptions = Array.from({ length: Math.max(2, ...privateDescriptors) + 1 }, (_, fd) => (fd === 0 ? 'ignore' : output));
  const child = spawn(command, args, { env, cwd, stdio, detached: true });
  closeSync(output);
  await new Promise((resolve, reject) => child.once('spawn', resolve).once('error', reject));
  child.unref();
  return child.pid ?? 0;
}

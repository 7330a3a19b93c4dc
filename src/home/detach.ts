import { spawn, type StdioOptions } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import type { Home } from './home.js';
import { commandScript } from './install.js';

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

/** Starts one of agx's own hidden commands for this home. It acts as no agent, and by default uses no other hub than the home's. */
export function spawnHelper(home: Home, args: string[], hub?: string): Promise<number> {
  const env = { ...home.childEnv, AGX_HUB: hub, RZ_HUB: undefined, AGX_NAME: undefined, RZ_AGENT_NAME: undefined, AGX_SOCKET: undefined };
  return spawnDetached(process.execPath, [commandScript(), ...args], { env });
}

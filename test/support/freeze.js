import { execFileSync } from 'node:child_process';
import { expect } from 'vitest';

/** Stops a process. The signal only asks for that: its threads may run on for a moment. */
export async function freeze(pid) {
  process.kill(pid, 'SIGSTOP');
  const everyThread = process.platform === 'linux' ? ['-L'] : [];
  await expect.poll(() => execFileSync('ps', [...everyThread, '-o', 'state=', '-p', String(pid)], { encoding: 'utf8' })).toMatch(/^(\s*T\S*)+\s*$/);
}

import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import * as z from 'zod/mini';

/** A pid with its start time, so that a later process with the same pid is not mistaken for it. */
export const processIdSchema = z.object({ pid: z.int().check(z.positive()), started: z.string() });
export type ProcessId = z.infer<typeof processIdSchema>;

/** The fields of Linux's /proc/PID/stat after the command's name: state, parent, group, session, terminal, its group, … */
export function procStat(pid: number): string[] {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  return stat.slice(stat.lastIndexOf(')') + 2).split(' ');
}

function startOf(pid: number): string | undefined {
  try {
    if (process.platform === 'linux') {
      const fields = procStat(pid);
      // A zombie's other threads may still hold its files and ports.
      if (fields[0] === 'Z' && Number(fields[17]) <= 1) return undefined;
      return `${readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()}/${fields[19]}`;
    }
    const env = { PATH: '/bin:/usr/bin', LC_ALL: 'C', TZ: 'UTC' };
    const row = execFileSync('ps', ['-o', 'state=,lstart=', '-p', String(pid)], { encoding: 'utf8', env }).trim();
    return row.startsWith('Z') ? undefined : row.replace(/^\S+\s+/, '');
  } catch {
    return undefined;
  }
}

export function identify(pid: number): ProcessId {
  return { pid, started: startOf(pid) ?? 'ended' };
}

export function isRunning({ pid, started }: ProcessId): boolean {
  return startOf(pid) === started;
}

/** Returns false if the process, or with a negative pid the group, is gone. */
export function signalProcess(pid: number, signal: NodeJS.Signals): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

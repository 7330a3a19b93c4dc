import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { identify, isRunning, procStat, signalProcess, type ProcessId } from './processes.js';
import { poll } from './waiting.js';

/** An interactive shell ignores SIGTERM, and ends on a hang-up. */
const STEPS: [signal: NodeJS.Signals, graceMs: number][] = [['SIGTERM', 3000], ['SIGHUP', 2000], ['SIGKILL', 2000]];

/** Each process's id and parent, and its session, or where the system does not say that, its group. */
function allProcesses(): number[][] {
  if (process.platform !== 'linux') return execFileSync('ps', ['-axo', 'pid=,ppid=,pgid='], { encoding: 'utf8' }).trim().split('\n').map((row) => row.trim().split(/\s+/).map(Number));
  return readdirSync('/proc').map(Number).filter(Boolean).flatMap((pid) => {
    try {
      const [, parent, , session] = procStat(pid);
      return [[pid, Number(parent), Number(session)]];
    } catch {
      return [];
    }
  });
}

/** Ends a session's leader, all in its session, and all their descendants but those under `spared`. Politely first. */
export async function endTree(root: number, spared: (number | undefined)[] = []): Promise<void> {
  const doomed = new Map<number, ProcessId>([[root, identify(root)]]);
  for (const [signal, graceMs] of STEPS) {
    const all = allProcesses();
    // Ids that have come free meanwhile may be someone else's.
    for (const [pid, id] of doomed) if (!isRunning(id)) doomed.delete(pid);
    for (let grew = true; grew; ) {
      const found = all.filter(([pid = 0, parent = 0, session]) => !doomed.has(pid) && !spared.includes(pid) && pid !== process.pid && (doomed.has(parent) || session === root));
      for (const [pid = 0] of found) doomed.set(pid, identify(pid));
      grew = found.length > 0;
    }
    for (const pid of doomed.keys()) if (signalProcess(pid, signal)) signalProcess(pid, 'SIGCONT');
    await poll(() => ![...doomed.values()].some(isRunning), graceMs);
  }
}

import { rmSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { AgxError, hasCode } from '../protocol/errors.js';
import { listIfPresent, readDisposable, writeRecord } from './files.js';
import { identify, isRunning, processIdSchema, type ProcessId } from './processes.js';
import { poll } from './waiting.js';

// A lock is a folder of numbered files, and belongs to the live process named in the highest.
// Taking over from a dead holder creates the next number, which only one process can do.

export type Unlock = () => void;

function newestTurn(dir: string): number {
  return Math.max(0, ...listIfPresent(dir).map(Number).filter(Number.isInteger));
}

export function lockHolder(dir: string, turn = newestTurn(dir)): ProcessId | undefined {
  const holder = readDisposable(join(dir, String(turn)), processIdSchema);
  return holder && isRunning(holder) ? holder : undefined;
}

/** Undefined while a live process holds the lock. A holder that dies frees it at once. */
export function tryLock(dir: string): Unlock | undefined {
  for (;;) {
    const last = newestTurn(dir);
    if (lockHolder(dir, last)) return undefined;
    const file = join(dir, String(last + 1));
    if (!writeRecord(file, identify(process.pid), { exclusive: true, durable: false })) continue;
    if (newestTurn(dir) > last + 1) {
      // This number was free only because a later holder had tidied it away.
      rmSync(file, { force: true });
      continue;
    }
    rmSync(join(dir, String(last)), { force: true });
    return () => {
      try {
        truncateSync(file);
      } catch (error) {
        if (!hasCode(error, 'ENOENT')) throw error;
      }
    };
  }
}

export async function withLock<T>(dir: string, timeoutMs: number, work: () => Promise<T>): Promise<T> {
  const unlock = await poll(() => tryLock(dir), timeoutMs);
  if (!unlock) throw new AgxError('timeout', `process ${lockHolder(dir)?.pid ?? '?'} has held ${dir} for too long: end it and try again`);
  try {
    return await work();
  } finally {
    unlock();
  }
}

/**
 * Repeats `work` while there is any, unless another process is doing so. The last look comes after the
 * lock is free, so work that is added by someone who then finds the lock held is never left behind.
 */
export async function whileHolding(dir: string, hasWork: () => boolean, work: () => Promise<void>): Promise<void> {
  while (hasWork()) {
    const unlock = tryLock(dir);
    if (!unlock) return;
    try {
      while (hasWork()) await work();
    } finally {
      unlock();
    }
  }
}

// How an agent on this machine ended, kept for a while so that its output can still be read.
import { rmSync } from 'node:fs';
import * as z from 'zod/mini';
import { readDisposable, writeRecord } from '../home/files.js';
import type { Home } from '../home/home.js';

const KEPT_MS = 24 * 3_600_000;

/** It is `deliberate` if someone asked it to end. The `note` is for whoever did. */
const lastRunSchema = z.object({ code: z.int(), at: z.number(), deliberate: z.boolean(), lines: z.array(z.string()), note: z.optional(z.string()) });
export type LastRun = z.infer<typeof lastRunSchema>;

export function forgetLastRun(home: Home, name: string): void {
  rmSync(home.agentPath(name, 'last-run.json'), { force: true });
}

export function writeLastRun(home: Home, name: string, run: Omit<LastRun, 'at'>): void {
  try {
    writeRecord(home.agentPath(name, 'last-run.json'), { ...run, at: Date.now() }, { durable: false });
  } catch {
    // A full disk must not cost the program its exit code.
  }
}

export function readLastRun(home: Home, name: string): LastRun | undefined {
  const run = readDisposable(home.agentPath(name, 'last-run.json'), lastRunSchema);
  if (!run || Date.now() - run.at < KEPT_MS) return run;
  forgetLastRun(home, name);
  return undefined;
}

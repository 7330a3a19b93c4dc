// What happens around a wrapper: its worktree, its restarts, and its pane.
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { constants } from 'node:os';
import type { Session } from '../client/session.js';
import { errorFrame } from '../control/channel.js';
import { forgetLastRun, readLastRun, writeLastRun } from '../control/last-run.js';
import { pause } from '../home/waiting.js';
import { surrounding } from '../panes/multiplexers.js';
import { formatDuration } from '../protocol/duration.js';
import { AgxError, messageOf } from '../protocol/errors.js';
import { ENDING_SIGNALS, wrap, type WrapOptions } from '../pty-agent/wrapper.js';
import { releaseTemporary } from '../registry/claims.js';
import { holdLocally } from '../registry/local-hold.js';
import { handOver, writeStatus, type Plan } from './plan.js';
import { openWorktree } from './worktree.js';

const FIRST_RESTART_MS = 500;
const LONGEST_RESTART_MS = 30_000;
const EARLIER_LINES = 200;

export interface Surroundings extends Pick<WrapOptions, 'onTrouble' | 'handlers'> {
  note: (text: string) => void;
}

function requireFolder(cwd: string): void {
  if (!statSync(cwd, { throwIfNoEntry: false })?.isDirectory()) throw new AgxError('invalid', `there is no folder ${cwd}: check --cwd`);
}

/** The wrapper is a child process, so that it comes back even if it is itself what crashed. */
async function supervise({ home, link, machine }: Session, plan: Plan, note: Surroundings['note']): Promise<number> {
  const ending = new AbortController();
  let child: ChildProcess | undefined;
  let earlier: string[] = [];
  for (const signal of ENDING_SIGNALS) process.on(signal, () => (ending.abort(), child?.kill(signal)));
  for (let [wait, runs] = [FIRST_RESTART_MS, 0]; ; wait = Math.min(wait * 2, LONGEST_RESTART_MS), runs++) {
    const [file, ...args] = handOver(home, { ...plan, earlier, statusFile: runs === 0 ? plan.statusFile : undefined }, link.target.setting);
    const began = Date.now();
    forgetLastRun(home, plan.name);
    const [exit, signal] = (await once((child = spawn(file, args, { stdio: 'inherit' })), 'exit')) as [number | null, NodeJS.Signals];
    const [code, last] = [exit ?? 128 + constants.signals[signal], readLastRun(home, plan.name)];
    const neverStarted = runs === 0 && exit !== null && !last;
    if (code === 0 || last?.deliberate || neverStarted || ending.signal.aborted) return code;
    if (Date.now() - began > LONGEST_RESTART_MS * 2) wait = FIRST_RESTART_MS;
    const news = `${plan.name} exited with code ${code}. Starting it again in ${formatDuration(wait)}.`;
    note(news);
    earlier = [...(last?.lines ?? earlier).slice(-EARLIER_LINES), `agx: ${news}`];
    await pause(wait, ending.signal);
    if (ending.signal.aborted) {
      // The wrapper kept the name, expecting to come back.
      await link.useOr(async (hub) => releaseTemporary(hub, plan.name, await machine.label(hub)), () => false);
      return code;
    }
  }
}

async function keep(session: Session, { worktree: branch, restart, ownsPane: _, ...plan }: Plan, around: Surroundings): Promise<number> {
  requireFolder(plan.cwd);
  const run = (cwd: string): Promise<number> => (restart ? supervise(session, { ...plan, cwd }, around.note) : wrap(session, { ...plan, ...around, cwd, onStarted: () => writeStatus(plan, {}) }));
  if (!restart && branch === undefined) return run(plan.cwd);
  const unlock = holdLocally(session.home, plan.name, 'keeper');
  try {
    const worktree = branch === undefined ? undefined : await openWorktree(session.home, plan.name, plan.cwd, branch);
    return await run(worktree?.cwd ?? plan.cwd).finally(async () => {
      const kept = await worktree?.tidy().catch((error: unknown) => `Kept the worktree: ${messageOf(error)}`);
      const last = readLastRun(session.home, plan.name);
      if (kept) around.note(kept);
      if (kept && last) writeLastRun(session.home, plan.name, { ...last, note: kept });
    });
  } finally {
    unlock();
  }
}

/** Carries a plan out in this process, and resolves with the program's exit code. */
export async function runAgent(session: Session, plan: Plan, around: Surroundings): Promise<number> {
  try {
    return await keep(session, plan, around);
  } catch (error) {
    writeStatus(plan, errorFrame(error));
    throw error;
  } finally {
    // A multiplexer may keep a pane whose command has ended.
    const multiplexer = plan.ownsPane ? surrounding(session.home.env) : undefined;
    if (multiplexer?.ownPane) await multiplexer.pane(multiplexer.ownPane).then((pane) => pane.close()).catch(() => undefined);
  }
}

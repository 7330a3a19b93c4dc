import type { Session } from '../client/session.js';
import { poll } from '../home/waiting.js';
import { queueInfo, waitingIn } from '../mail/queue.js';
import { AgxError, hasCode } from '../protocol/errors.js';
import { absence, claimEntry, claimOf } from '../registry/claims.js';
import { localHolder } from '../registry/local-hold.js';
import { probe } from '../registry/presence.js';
import { waitForText } from './client.js';
import { readLastRun } from './last-run.js';

export type Condition = { contains: string } | { state: string } | { exit: true };

export interface Met {
  name: string;
  /** After an exit on this machine. */
  code?: number | null;
}

/** Undefined while the hub is away. An agent with mail about to be typed is not yet idle. */
async function stateOf(session: Session, name: string): Promise<string | undefined> {
  return session.link.use(async (hub) => {
    const [queue, live] = [await queueInfo(hub, name), await probe(hub, name)];
    if (!live && !(await claimEntry(hub, name)) && localHolder(session.home, name) === undefined) throw absence(name, undefined);
    return live?.state === 'idle' && !live.reason && queue && waitingIn(queue) > 0 ? 'busy' : (live?.state ?? 'offline');
  }).catch((error: unknown) => {
    if (!hasCode(error, 'unreachable') || !session.link.hasWorked) throw error;
    return undefined;
  });
}

async function waitForState(session: Session, name: string, wanted: string, signal: AbortSignal): Promise<void> {
  await poll(async () => {
    const state = await stateOf(session, name);
    // A permanent agent, or one that is restarted, may yet come back.
    const hasEnded = state === 'offline' && wanted !== state && localHolder(session.home, name) === undefined && !(await session.link.use((hub) => claimOf(hub, name)));
    if (hasEnded) throw new AgxError('not_found', `${name} has ended, and will not be ${wanted}: see agx logs ${name}`);
    return state === wanted;
  }, Infinity, signal);
}

export async function waitFor(session: Session, name: string, condition: Condition, signal: AbortSignal): Promise<Met> {
  if ('contains' in condition) await waitForText(session, name, condition.contains, signal);
  else if ('state' in condition) await waitForState(session, name, condition.state, signal);
  else {
    await poll(async () => localHolder(session.home, name) === undefined && (await stateOf(session, name)) === 'offline', Infinity, signal);
    return { name, code: readLastRun(session.home, name)?.code ?? null };
  }
  return { name };
}

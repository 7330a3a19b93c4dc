import { poll } from '../home/waiting.js';
import { parseName } from '../protocol/names.js';
import { absence, claimEntry } from '../registry/claims.js';
import { probe } from '../registry/presence.js';
import { askWith } from './awaiting.js';
import { rzRecipient } from './recipient.js';
import { send } from './sending.js';
import type { Session } from './session.js';

export interface Pong {
  name: string;
  machine: string | null;
  online: true;
  state: string;
  ms: number;
}

/** Asks the agent's process, not its mailbox, so that held mail does not delay the answer. rz knows only mail. */
export async function ping(session: Session, agent: string, timeoutMs?: number): Promise<Pong> {
  const name = parseName(agent);
  let began = performance.now();
  const pong = (machine: string | null, state: string): Pong => ({ name, machine, online: true, state, ms: Math.round((performance.now() - began) * 10) / 10 });
  return session.link.use(async (hub) => {
    if (await rzRecipient(session, hub, name)) {
      await askWith(session, (id) => send(session, name, { kind: 'ping' }, { id }), { timeoutMs });
      return pong(null, 'unknown');
    }
    const live = await poll(() => ((began = performance.now()), probe(hub, name)), timeoutMs ?? 0);
    if (live) return pong(live.machine, live.state);
    throw absence(name, await claimEntry(hub, name));
  });
}

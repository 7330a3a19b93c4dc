// Mail that does not move: telling the person, and letting it through the loop brake.
import { lastSequence } from '../mail/lookup.js';
import { addFact } from '../mail/receipts.js';
import type { Letter } from '../mail/sink.js';
import { formatDuration } from '../protocol/duration.js';
import { parseName } from '../protocol/names.js';
import { absence, claimEntry } from '../registry/claims.js';
import { probe } from '../registry/presence.js';
import { idFor, send } from './sending.js';
import type { Session } from './session.js';

export function heldText(session: Session, { message: { id, from, to, hops } }: Letter, reason: string): string {
  if (reason === 'loop') return `Mail to ${to} is held: ${id} from ${from} is hop ${hops} of what looks like a loop. Release it with: agx resume ${to}`;
  return `Mail to ${to} has waited ${formatDuration(session.home.config.notify.held_after)} (${reason}): ${id} from ${from}. See why with: agx doctor ${to}`;
}

/** Puts `text` in the inbox of the person at this machine, once for each `key`, also across restarts. */
export async function tellPerson(session: Session, key: string, text: string): Promise<void> {
  const { name } = await session.as(undefined).me();
  if (name !== session.caller) await send(session, name, { kind: 'error', body: { message: text } }, { id: idFor(session, key), unchained: true });
}

/** Lets all mail that has come so far through the brake. `resumed` says whether the brake was on. */
export function resume(session: Session, agent: string): Promise<{ name: string; resumed: boolean }> {
  const name = parseName(agent);
  return session.link.use(async (hub) => {
    const [live, entry, last] = await Promise.all([probe(hub, name), claimEntry(hub, name), lastSequence(hub)]);
    if (!entry?.value?.claim) throw absence(name, entry);
    await addFact(hub, name, last, 'resumed');
    return { name, resumed: live?.reason === 'loop' };
  });
}

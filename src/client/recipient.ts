import { distance } from 'fastest-levenshtein';
import type { Hub } from '../hub/hub.js';
import { sharedLookup } from '../hub/per-hub.js';
import { isUnverified, type Envelope } from '../protocol/envelope.js';
import { allClaims, claimEntry } from '../registry/claims.js';
import { findRzAgent, type RzAgent } from '../rz/registry.js';
import { REGISTRY_CACHE_MS, type Session } from './session.js';

const recipientEntry = sharedLookup(claimEntry, REGISTRY_CACHE_MS);
const rzAgent = sharedLookup(findRzAgent, REGISTRY_CACHE_MS);

/** The rz agent that mail for `to` goes to, if agx does not hold that name. `answering` may show rz's sender, who need not be registered. */
export async function rzRecipient(session: Session, hub: Hub, to: string, answering?: Envelope): Promise<Pick<RzAgent, 'name' | 'online'> | undefined> {
  const fromRz = answering && isUnverified(answering) && answering.from === to;
  if (!(session.mayHaveRz || fromRz) || (await recipientEntry(hub, to))?.value?.claim) return undefined;
  return (await rzAgent(hub, to)) ?? (fromRz ? { name: answering.rz?.from ?? to, online: false } : undefined);
}

export async function unknownNameWarning(hub: Hub, to: string): Promise<string | undefined> {
  if (await recipientEntry(hub, to)) return undefined;
  const names = (await allClaims(hub)).map(({ name }) => ({ name, apart: name.startsWith(to) ? 1 : distance(name, to) }));
  const near = names.filter(({ apart }) => apart <= Math.max(2, to.length / 3)).sort((a, b) => a.apart - b.apart).slice(0, 3);
  const hint = near.length > 0 ? ` Did you mean ${near.map(({ name }) => name).join(' or ')}?` : '';
  return `an agent named ${to} has never been seen; the message waits until one starts.${hint}`;
}

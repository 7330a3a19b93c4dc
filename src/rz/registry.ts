import { Kvm } from '@nats-io/kv';
import * as z from 'zod/mini';
import { hubNow } from '../hub/clock.js';
import { API, ignoring } from '../hub/failures.js';
import type { Hub } from '../hub/hub.js';
import { RZ } from '../hub/layout.js';
import { getStored, listSubjects, Reader, type Stored } from '../hub/streams.js';
import { isName, nameSchema } from '../protocol/names.js';
import { tryParseJson } from '../protocol/validate.js';

const STALE_MS = 10 * 60_000;
/** Starts the id of the entries that agx makes, which are no rz agents. */
const OUR_ID = 'agx-';

const entrySchema = z.object({
  name: nameSchema,
  id: z.optional(z.string()),
  capabilities: z._default(z.array(z.string()), []),
  permanent: z._default(z.boolean(), false),
  last_seen: z.number(),
});

export interface RzAgent {
  /** As rz spells it; its names are case-sensitive. */
  name: string;
  /** Seen in the last ten minutes, which is all that rz's registry tells. */
  online: boolean;
  permanent: boolean;
  tags: string[];
}

/** rz writes milliseconds, and its examples show seconds. */
export function toMilliseconds(time: number): number {
  return Math.max(0, Math.round(time < 1e11 ? time * 1000 : time));
}

async function toAgent(hub: Hub, stored: Stored): Promise<RzAgent | undefined> {
  const entry = tryParseJson(entrySchema, new TextDecoder().decode(stored.data));
  if (!entry || entry.id?.startsWith(OUR_ID)) return undefined;
  const online = (await hubNow(hub)) - toMilliseconds(entry.last_seen) < STALE_MS;
  return online || entry.permanent ? { name: entry.name, online, permanent: entry.permanent, tags: entry.capabilities.filter(isName) } : undefined;
}

export async function listRzAgents(hub: Hub): Promise<RzAgent[]> {
  const reader = await Reader.open(hub, RZ.registryStream, RZ.registrySubject('>')).catch(ignoring(API.streamNotFound));
  const latest = new Map((await reader?.all())?.map((stored) => [stored.subject, stored]));
  return (await Promise.all([...latest.values()].map((stored) => toAgent(hub, stored)))).filter((agent) => agent !== undefined);
}

async function findEntry(hub: Hub, name: string): Promise<Stored | undefined> {
  const subjects = await listSubjects(hub, RZ.registryStream, RZ.registrySubject('>')).catch(ignoring(API.streamNotFound));
  const subject = subjects?.find((candidate) => candidate.toLowerCase() === RZ.registrySubject(name).toLowerCase());
  return subject === undefined ? undefined : getStored(hub, RZ.registryStream, { last_by_subj: subject });
}

export async function findRzAgent(hub: Hub, name: string): Promise<RzAgent | undefined> {
  const stored = await findEntry(hub, name);
  return stored && toAgent(hub, stored);
}

export async function writeRzEntry(hub: Hub, agent: Omit<RzAgent, 'online'>, since: number): Promise<void> {
  const { name, tags: capabilities, permanent } = agent;
  const entry = { name, id: `${OUR_ID}${name}`, transport: 'nats', endpoint: name, capabilities, permanent, registered_at: since, last_seen: Date.now() };
  await (await new Kvm(hub.nc).create(RZ.bucket)).put(name, JSON.stringify(entry));
}

/** Removes only an entry that agx made. */
export async function removeRzEntry(hub: Hub, name: string): Promise<void> {
  const entry = tryParseJson(entrySchema, new TextDecoder().decode((await findEntry(hub, name))?.data));
  if (entry?.id?.startsWith(OUR_ID)) await (await new Kvm(hub.nc).open(RZ.bucket)).delete(entry.name);
}

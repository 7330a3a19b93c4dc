import * as z from 'zod/mini';
import { Bucket, type Entry } from '../hub/bucket.js';
import type { Hub } from '../hub/hub.js';
import { AgxError } from '../protocol/errors.js';
import { nameSchema, nameToken } from '../protocol/names.js';
import { markSeen, probe, seenLately } from './presence.js';

const claimSchema = z.object({
  name: nameSchema,
  machine: nameSchema,
  type: z.string(),
  permanent: z.boolean(),
  tags: z.array(nameSchema),
  allow: z.optional(z.array(z.string())),
});
export type Claim = z.infer<typeof claimSchema>;

/** A record with no claim frees the name, and stays in its history. */
const recordSchema = z.object({ claim: z.optional(claimSchema) });
export type ClaimEntry = Entry<z.infer<typeof recordSchema>>;
const names = new Bucket('names', recordSchema);

export function claimEntry(hub: Hub, name: string): Promise<ClaimEntry | undefined> {
  return names.get(hub, nameToken(name));
}

/** The claim as recorded; a temporary one may have lapsed. */
export async function claimOf(hub: Hub, name: string): Promise<Claim | undefined> {
  return (await claimEntry(hub, name))?.value?.claim;
}

export async function allClaims(hub: Hub): Promise<Claim[]> {
  return (await names.list(hub, '>')).flatMap((entry) => entry.value?.claim ?? []).sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** The error for a name that does not answer, by what its record says. */
export function absence(name: string, entry: ClaimEntry | undefined): AgxError {
  const what = entry?.value?.claim ? `${name} is not online` : entry ? `${name} has ended, and its name is free` : `no agent is named ${name}`;
  return new AgxError('not_found', `${what}: agx ps lists the agents`);
}

async function stillHolds(hub: Hub, claim: Claim): Promise<boolean> {
  return claim.permanent || (await seenLately(hub, claim.name)) || (await probe(hub, claim.name)) !== undefined;
}

function heldElsewhere({ name, machine, permanent }: Claim): AgxError {
  const until = permanent ? `agx deregister ${name} is run there` : 'that agent ends';
  return new AgxError('refused', `the name ${name} is held by machine ${machine} until ${until}: choose another name`);
}

/**
 * The name's record, once no other machine holds it. Another's lapsed claim is ended on the record,
 * because recipients go by the record alone.
 */
export async function vacantOrOwn(hub: Hub, name: string, machine: string): Promise<ClaimEntry | undefined> {
  for (;;) {
    const entry = await claimEntry(hub, name);
    const claim = entry?.value?.claim;
    if (!claim || claim.machine === machine) return entry;
    if (await stillHolds(hub, claim)) throw heldElsewhere(claim);
    await names.swap(hub, nameToken(name), entry, {});
  }
}

/** Atomic: of two machines that race, one is refused. A permanent name stays permanent. */
export async function claimName(hub: Hub, wanted: Claim): Promise<Claim> {
  for (;;) {
    const entry = await vacantOrOwn(hub, wanted.name, wanted.machine);
    const old = entry?.value?.claim;
    const claim = claimSchema.parse({ ...wanted, permanent: wanted.permanent || old?.permanent === true });
    // Before the claim, or a rival would find it lapsed.
    if (!claim.permanent) await markSeen(hub, claim.name);
    if (JSON.stringify(old) === JSON.stringify(claim) || (await names.swap(hub, nameToken(claim.name), entry, { claim }))) return claim;
  }
}

/** Frees the name if `should` agrees, and returns whether it did. Mail is not touched. */
export async function releaseName(hub: Hub, name: string, should: (claim: Claim) => boolean): Promise<boolean> {
  for (;;) {
    const entry = await claimEntry(hub, name);
    if (!entry?.value?.claim || !should(entry.value.claim)) return false;
    if (await names.swap(hub, nameToken(name), entry, {})) return true;
  }
}

export function releaseTemporary(hub: Hub, name: string, machine: string): Promise<boolean> {
  return releaseName(hub, name, (claim) => claim.machine === machine && !claim.permanent);
}

/** Frees every name of a machine, and returns them. */
export async function releaseAll(hub: Hub, machine: string): Promise<string[]> {
  const held = (await allClaims(hub)).filter((claim) => claim.machine === machine).map(({ name }) => name);
  await Promise.all(held.map((name) => releaseName(hub, name, (claim) => claim.machine === machine)));
  return held;
}

/** The machine that held `name` at a time on the hub's clock. `latest` is the name's record, read since then. */
export async function holderAt(hub: Hub, name: string, time: number, latest: ClaimEntry | undefined): Promise<string | undefined> {
  if (!latest || latest.time <= time) return latest?.value?.claim?.machine;
  const history = await names.list(hub, nameToken(name), { history: true });
  return history.findLast((entry) => entry.time <= time)?.value?.claim?.machine;
}

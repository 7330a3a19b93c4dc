import { errors } from '@nats-io/transport-node';
import * as z from 'zod/mini';
import { answerRequests } from '../hub/answering.js';
import { Bucket } from '../hub/bucket.js';
import { causeOf, isNoResponders } from '../hub/failures.js';
import type { Hub } from '../hub/hub.js';
import { liveSubject, presenceKey } from '../hub/layout.js';
import { sharedLookup } from '../hub/per-hub.js';
import { nameSchema } from '../protocol/names.js';
import { tryParseJson } from '../protocol/validate.js';

/** A running agent answers within milliseconds; one that is frozen or cut off never does. */
const PROBE_TIMEOUT_MS = 1500;

/** A key here means that the name was seen in the last ten minutes, by the hub's clock. */
const sightings = new Bucket('presence', z.object({}));

const activitySchema = z.object({
  state: z.string(),
  /** What its mail waits for, if anything. */
  reason: z.optional(z.string()),
});
export type Activity = z.infer<typeof activitySchema>;

const liveSchema = z.extend(activitySchema, { machine: nameSchema, pid: z.int(), cwd: z.string() });
export type Live = z.infer<typeof liveSchema>;

/** Asks the agent itself, so that one that has died is offline at once. */
export const probe = sharedLookup(async (hub, name): Promise<Live | undefined> => {
  try {
    return tryParseJson(liveSchema, (await hub.nc.request(liveSubject(name), undefined, { timeout: PROBE_TIMEOUT_MS })).string());
  } catch (error) {
    if (isNoResponders(error) || causeOf(error, errors.TimeoutError)) return undefined;
    throw error;
  }
}, 0);

/** The `reason` of mail queued for an agent. */
export function waitingReason(live: Live | undefined): string | null {
  return live ? (live.reason ?? null) : 'offline';
}

export function answerProbes(hub: Hub, name: string, describe: () => Promise<Live>, signal: AbortSignal): void {
  answerRequests(hub, liveSubject(name), signal, async () => JSON.stringify(await describe()));
}

export function markSeen(hub: Hub, name: string): Promise<void> {
  return sightings.put(hub, presenceKey('agent', name), {});
}

export async function seenLately(hub: Hub, name: string): Promise<boolean> {
  return (await sightings.get(hub, presenceKey('agent', name))) !== undefined;
}

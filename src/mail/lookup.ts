import type { Hub } from '../hub/hub.js';
import { MAIL_STREAM, mailFilter, parseMailSubject, type MailAddress } from '../hub/layout.js';
import { backwards, listSubjects, Reader, type Stored } from '../hub/streams.js';
import { ID_LENGTH } from '../protocol/envelope.js';
import { AgxError } from '../protocol/errors.js';
import type { Machine } from '../registry/machine.js';
import { nextCopy } from './copies.js';
import { describe, describeAll, type Described } from './describe.js';

/** Part of the mail: `{to}` is a mailbox, `{from}` what a name has sent, `{}` everything. */
export type Selection = Partial<Omit<MailAddress, 'id'>>;

/** How many messages are described at once. */
const BATCH = 256;
const SEARCH_DEPTH = 20_000;

export function parseIdPrefix(text: string): string {
  const id = String(text).trim().toLowerCase();
  if (!/^[0-9a-z]{1,64}$/.test(id)) throw new AgxError('invalid', `${JSON.stringify(id.slice(0, 40))} is not a message id: agx inbox lists them`);
  return id;
}

async function completeId(hub: Hub, prefix: string, within: Selection): Promise<string | undefined> {
  if (prefix.length >= ID_LENGTH) return prefix.length === ID_LENGTH ? prefix : undefined;
  const subjects = await listSubjects(hub, MAIL_STREAM, mailFilter({ ...within, id: prefix }));
  const ids = [...new Set(subjects.map((subject) => parseMailSubject(subject).id))].filter((id) => id.startsWith(prefix));
  if (ids.length > 1) throw new AgxError('invalid', `${prefix} is ambiguous (${ids.slice(0, 3).join(', ')}): give more of the id`);
  return ids[0];
}

/** The message with this id or prefix in the first selection that has one. Of several with one id, the genuine one. */
export async function findMessage(hub: Hub, machine: Machine, prefix: string, selections: Selection[]): Promise<Described | undefined> {
  for (const within of selections) {
    const id = await completeId(hub, prefix, within);
    if (!id) continue;
    let first: Described | undefined;
    for (let stored = await nextCopy(hub, { ...within, id }); stored; stored = await nextCopy(hub, { ...within, id }, stored.seq)) {
      const found = await describe(hub, machine, stored);
      if (found.message.status !== 'rejected' && !found.taken) return found;
      first ??= found;
    }
    if (first) return first;
  }
  return undefined;
}

export interface Listing {
  within: Selection;
  /** The newest this many. */
  limit?: number;
  /** Only those that have this text, among the newest `SEARCH_DEPTH`. */
  text?: string;
  keep(described: Described): boolean | Promise<boolean>;
}

/** Oldest first. */
export async function listMessages(hub: Hub, machine: Machine, listing: Listing): Promise<Described[]> {
  const { limit = Infinity } = listing;
  const kept: Described[] = [];
  // As it is written in an envelope, so that what does not match is never parsed or verified.
  const needle = listing.text && JSON.stringify(listing.text.toLowerCase()).slice(1, -1);
  let searched = 0;
  let batch: Stored[] = [];
  const flush = async (): Promise<void> => {
    for (const described of await describeAll(hub, machine, batch)) if (!described.taken && (await listing.keep(described))) kept.push(described);
    batch = [];
  };
  for await (const stored of backwards(hub, MAIL_STREAM, mailFilter(listing.within), needle ? BATCH * 4 : Math.min(limit, BATCH * 4))) {
    if (needle && ++searched > SEARCH_DEPTH) break;
    if (needle && !Buffer.from(stored.data).toString().toLowerCase().includes(needle)) continue;
    if (batch.push(stored) < Math.min(limit, BATCH)) continue;
    await flush();
    if (kept.length >= limit) break;
  }
  await flush();
  return kept.slice(0, limit).reverse();
}

export async function lastSequence(hub: Hub): Promise<number> {
  return (await hub.jsm.streams.info(MAIL_STREAM)).state.last_seq;
}

/** Messages stored after `afterSeq`, as they come. */
export async function* watchMail(hub: Hub, within: Selection, afterSeq: number, signal: AbortSignal): AsyncGenerator<Stored> {
  yield* (await Reader.open(hub, MAIL_STREAM, mailFilter(within), afterSeq + 1)).messages({ signal });
}

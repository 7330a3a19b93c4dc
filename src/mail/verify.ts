import { pooledEd25519 } from '../home/node-ed25519.js';
import type { Hub } from '../hub/hub.js';
import { mailSubject, parseMailSubject } from '../hub/layout.js';
import type { Stored } from '../hub/streams.js';
import { isUnverified, type Envelope } from '../protocol/envelope.js';
import { messageOf } from '../protocol/errors.js';
import { parseLine } from '../protocol/line.js';
import { admits, isPool, nameToken } from '../protocol/names.js';
import { verifyWith } from '../protocol/signing.js';
import { currentClaim } from '../registry/claim-watch.js';
import { holderAt } from '../registry/claims.js';
import { machines } from '../registry/machine-list.js';
import type { Machine } from '../registry/machine.js';
import { nextCopy } from './copies.js';
import { reasonOf } from './receipts.js';

/** How far a sender's clock may lag before its mail looks older than the hub's memory of ids. */
const CLOCK_SLACK_MS = 2 * 86_400_000;

export type Verdict = { envelope: Envelope; rejected?: undefined } | { envelope?: Envelope; rejected: string };

const decoder = new TextDecoder('utf-8', { fatal: true });

export function parseStored(stored: Stored): Verdict {
  try {
    return { envelope: parseLine(decoder.decode(stored.data)) };
  } catch (error) {
    return { rejected: error instanceof TypeError ? 'malformed message: not UTF-8' : messageOf(error) };
  }
}

/** One array for each key, so that each is imported once. */
const keyBytes = new Map<string, Uint8Array>();

export function signedBy(value: { sig?: string }, key: string, tag?: string): Promise<boolean> {
  const bytes = keyBytes.get(key) ?? Buffer.from(key, 'base64url');
  keyBytes.set(key, bytes);
  return verifyWith(pooledEd25519, value, bytes, tag);
}

async function signatureFault(hub: Hub, own: Machine, envelope: Envelope, time: number): Promise<string | undefined> {
  const { machine } = envelope;
  if (!envelope.sig) return 'unsigned';
  // Only a failure is worth reading the pin from disk again for.
  if (await signedBy(envelope, (await own.recentPin(hub, machine))?.key ?? '')) return undefined;
  const pin = await own.pinOf(hub, machine);
  if (!pin) return `signed by an unknown machine, ${machine}`;
  for (const key of [pin.key, ...pin.former.filter(({ until }) => time < until).map((former) => former.key)]) {
    if (await signedBy(envelope, key)) return undefined;
  }
  const published = (await machines.get(hub, nameToken(machine)))?.value?.key;
  if (published && published !== pin.key && (await signedBy(envelope, published))) {
    return `the key of machine ${machine} has changed: if you expected that, run agx trust ${machine}`;
  }
  return 'bad signature: forged or altered';
}

async function nameFault(hub: Hub, envelope: Envelope, time: number): Promise<string | undefined> {
  const { from, to, machine } = envelope;
  if (isUnverified(envelope)) {
    return machine === (await holderAt(hub, to, time, await currentClaim(hub, to))) ? undefined : `unsigned mail passed on by ${machine}, which does not hold the name ${to}`;
  }
  const holder = await holderAt(hub, from, time, await currentClaim(hub, from));
  return holder && holder !== machine ? `forged sender: the name ${from} was held by machine ${holder}, not ${machine}` : undefined;
}

/** An id is new unless the mailbox has it earlier under a good signature: a forgery cannot use an id up. */
async function replayFault(hub: Hub, own: Machine, stored: Stored, envelope: Envelope, isNew: boolean): Promise<string | undefined> {
  if (!isUnverified(envelope) && envelope.ts < stored.time - hub.retentionMs - CLOCK_SLACK_MS) return 'replayed, or signed with a clock that is weeks behind';
  if (isNew) return undefined;
  const { to } = parseMailSubject(stored.subject);
  const address = { to, id: envelope.id };
  for (let earlier = await nextCopy(hub, address); earlier && earlier.seq < stored.seq; earlier = await nextCopy(hub, address, earlier.seq)) {
    const original = parseStored(earlier).envelope;
    if (original && mailSubject({ ...original, to: isPool(original.to) ? to : original.to }) === earlier.subject && !(await signatureFault(hub, own, original, earlier.time))) {
      return 'replayed: this id has been received before';
    }
  }
  return undefined;
}

/** Mail for a tag belongs in the mailbox of the agent that took it. */
async function isTakenBy(hub: Hub, { to, id }: Envelope, mailbox: string): Promise<boolean> {
  const original = await nextCopy(hub, { to, id });
  return original !== undefined && (await reasonOf(hub, to, original.seq, 'taken')) === mailbox;
}

export interface Policy {
  allow?: string[];
  refuseUnsigned?: boolean;
  /** The receive loop has already made the checks that need the hub, and applied its policy. */
  admitted?: boolean;
}

function policyFault(envelope: Envelope, { allow, refuseUnsigned, admitted }: Policy): string | undefined {
  const { from, to } = envelope;
  if (refuseUnsigned && isUnverified(envelope)) return `unsigned, and ${to} runs without --accept-unsigned`;
  const machine = isUnverified(envelope) ? '(unverified)' : envelope.machine;
  return admitted || admits(allow, from, machine) ? undefined : `${from}@${machine} is not on the allow list of ${to}`;
}

/** What a recipient checks. `isNew` if the caller knows that no earlier message in the mailbox has this id. */
export async function verify(hub: Hub, own: Machine, stored: Stored, recipient: Policy, isNew = false): Promise<Verdict> {
  const parsed = parseStored(stored);
  if (parsed.rejected !== undefined) return parsed;
  const { envelope } = parsed;
  const { from, to, machine } = envelope;
  // The lookups go out first, and the signature is checked while they travel.
  const lookups = recipient.admitted ? [] : [nameFault(hub, envelope, stored.time), replayFault(hub, own, stored, envelope, isNew)];
  const [signature, name, replay] = await Promise.all([signatureFault(hub, own, envelope, stored.time), ...lookups]);
  const mailbox = parseMailSubject(stored.subject).to;
  const belongs = to.toLowerCase() === mailbox || (isPool(to) && (recipient.admitted || (await isTakenBy(hub, envelope, mailbox))));
  const misaddressed = belongs ? undefined : `misaddressed: it is for ${to}`;
  const misfiled = mailSubject({ ...envelope, to: mailbox }) !== stored.subject ? 'misaddressed: its subject does not match its fields' : undefined;
  const spelling = [from, to, machine].some((word) => word !== word.toLowerCase()) ? 'malformed message: names are lower case on the wire' : undefined;
  const rejected = signature ?? misaddressed ?? spelling ?? name ?? replay ?? misfiled ?? policyFault(envelope, recipient);
  return rejected === undefined ? parsed : { envelope, rejected };
}

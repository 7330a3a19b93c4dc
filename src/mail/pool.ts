// Mail for any one agent with a tag. It waits in the tag's own mailbox until an idle agent takes it,
// by one atomic write, and copies it to its own. From there the receive loop delivers it like any other.
import { pause } from '../home/waiting.js';
import type { Hub } from '../hub/hub.js';
import { mailSubject } from '../hub/layout.js';
import type { Stored } from '../hub/streams.js';
import { admits } from '../protocol/names.js';
import type { Machine } from '../registry/machine.js';
import { hasExpired } from './describe.js';
import { watchMail } from './lookup.js';
import { publishOnce } from './publish.js';
import { addFact, readCursor, reasonOf, takeOnce, writeCursor } from './receipts.js';
import { verify } from './verify.js';

const BUSY_CHECK_MS = 200;

export interface Taker {
  name: string;
  allow?: string[];
  /** Idle, and with no mail of its own waiting. */
  isFree(hub: Hub): Promise<boolean>;
}

/** The reader ends with its first message, since an agent may be busy for longer than a reader may rest. */
async function nextIn(hub: Hub, pool: string, afterSeq: number, signal: AbortSignal): Promise<Stored> {
  for await (const stored of watchMail(hub, { to: pool }, afterSeq, signal)) return stored;
  throw signal.reason;
}

/** Returns false for a message that is left to other agents. */
async function settle(hub: Hub, machine: Machine, pool: string, stored: Stored, taker: Taker, signal: AbortSignal): Promise<boolean> {
  const { envelope, rejected } = await verify(hub, machine, stored, {});
  if (rejected !== undefined) return addFact(hub, pool, stored.seq, 'rejected', rejected).then(() => true);
  let owner = await reasonOf(hub, pool, stored.seq, 'taken');
  if (owner === null) {
    if (envelope.from === taker.name || !admits(taker.allow, envelope.from, envelope.machine)) return false;
    while (!(await taker.isFree(hub))) await pause(BUSY_CHECK_MS, signal).then(() => signal.throwIfAborted());
    if (await hasExpired(hub, envelope, stored.time)) return true;
    owner = await takeOnce(hub, pool, stored.seq, taker.name);
  }
  // Whoever comes by makes the copy, so a taker that dies just after taking loses nothing.
  if (owner) await publishOnce(hub, mailSubject({ ...envelope, to: owner }), stored.data);
  return true;
}

export async function takeFromPool(hub: Hub, machine: Machine, tag: string, taker: Taker, signal: AbortSignal): Promise<never> {
  const pool = `@${tag}`;
  for (let [seq, skipped] = [0, false]; ; ) {
    const cursor = await readCursor(hub, pool);
    if (cursor >= seq) [seq, skipped] = [cursor, false];
    const stored = await nextIn(hub, pool, seq, signal);
    if (!(await settle(hub, machine, pool, stored, taker, signal))) skipped = true;
    seq = stored.seq;
    if (!skipped) await writeCursor(hub, pool, seq);
  }
}

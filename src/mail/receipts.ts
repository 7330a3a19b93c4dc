// A mailbox's state on the hub: a cursor, up to which its agent has dealt with every message,
// and facts about single messages. Facts are only ever added, so writers never conflict.
import * as z from 'zod/mini';
import { overhear } from '../hub/answering.js';
import { Bucket } from '../hub/bucket.js';
import type { Hub } from '../hub/hub.js';
import { bucketSubject, parseReceiptSubject, receiptKey } from '../hub/layout.js';

/**
 * `kept`: the cursor has passed it, yet it is unread, as after a notice.
 * `taken`: it was for any one agent with a tag, and the fact's reason names the agent that has it.
 * `resumed`: the loop brake lets all mail up to this number through.
 */
export type Fact = 'kept' | 'read' | 'replied' | 'deleted' | 'rejected' | 'failed' | 'expired' | 'resumed' | 'taken';

/** Any of these takes a message out of the queue and out of the unread count. */
export const CLOSING_FACTS = ['read', 'deleted', 'rejected', 'expired'] as const;

/** The facts of a mailbox's messages, by sequence number. */
export class Facts {
  private readonly bySeq = new Map<number, Set<string>>();

  /** Takes the subject of a fact's key. */
  learn(subject: string): void {
    const { kind, seq } = parseReceiptSubject(subject);
    if (kind !== 'cursor') this.bySeq.set(seq, (this.bySeq.get(seq) ?? new Set<string>()).add(kind));
  }

  has(seq: number, ...facts: readonly Fact[]): boolean {
    return facts.some((fact) => this.bySeq.get(seq)?.has(fact));
  }

  isResumed(seq: number): boolean {
    return this.sequences().some((later) => later >= seq && this.has(later, 'resumed'));
  }

  sequences(): number[] {
    return [...this.bySeq.keys()];
  }

  forgetThrough(last: number): void {
    for (const seq of this.bySeq.keys()) if (seq <= last) this.bySeq.delete(seq);
  }
}

const records = new Bucket('receipts', z.object({ through: z.optional(z.int()), reason: z.optional(z.string()) }));

export async function readCursor(hub: Hub, name: string): Promise<number> {
  return (await records.get(hub, receiptKey(hub.epoch, 'cursor', name, 0)))?.value?.through ?? 0;
}

export function writeCursor(hub: Hub, name: string, through: number): Promise<void> {
  return records.put(hub, receiptKey(hub.epoch, 'cursor', name, 0), { through });
}

export function addFact(hub: Hub, name: string, seq: number, fact: Fact, reason?: string): Promise<void> {
  return records.put(hub, receiptKey(hub.epoch, fact, name, seq), { reason });
}

/** Of all who try, one becomes the taker. Returns who that is. */
export async function takeOnce(hub: Hub, pool: string, seq: number, taker: string): Promise<string | null> {
  return (await records.swap(hub, receiptKey(hub.epoch, 'taken', pool, seq), undefined, { reason: taker })) ? taker : reasonOf(hub, pool, seq, 'taken');
}

export async function reasonOf(hub: Hub, name: string, seq: number, fact: Fact): Promise<string | null> {
  return (await records.get(hub, receiptKey(hub.epoch, fact, name, seq)))?.value?.reason ?? null;
}

/** The facts of one message, or of a whole mailbox. */
export async function readFacts(hub: Hub, name: string, seq: number | '*', facts = new Facts()): Promise<Facts> {
  for (const subject of await records.subjects(hub, receiptKey(hub.epoch, '*', name, seq))) facts.learn(subject);
  return facts;
}

/** For every mailbox, the facts that bear on its unread count. */
export async function readUnreadFacts(hub: Hub): Promise<Map<string, Facts>> {
  const listings = await Promise.all(['kept', ...CLOSING_FACTS].map((fact) => records.subjects(hub, receiptKey(hub.epoch, fact, undefined, '*'))));
  const byName = new Map<string, Facts>();
  for (const subject of listings.flat()) {
    const { name } = parseReceiptSubject(subject);
    const facts = byName.get(name) ?? new Facts();
    byName.set(name, facts);
    facts.learn(subject);
  }
  return byName;
}

/** Hears of each write to a mailbox's state, or with no name to any, until `signal` aborts. */
export function watchReceipts(hub: Hub, name: string | undefined, signal: AbortSignal, onWrite: (subject: string) => void): void {
  overhear(hub, bucketSubject('receipts', receiptKey(hub.epoch, '*', name, '*')), signal, ({ subject }) => onWrite(subject));
}

export async function recordReply(hub: Hub, { seq, message }: { seq: number; message: { to: string; read: boolean } }): Promise<void> {
  await Promise.all([message.read || addFact(hub, message.to, seq, 'read'), addFact(hub, message.to, seq, 'replied')]);
}

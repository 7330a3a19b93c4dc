import { isUnverified, textOf, type Envelope } from '../protocol/envelope.js';

export const STATUSES = ['spooled', 'queued', 'delivered', 'read', 'replied', 'rejected', 'failed', 'expired'] as const;
export type Status = (typeof STATUSES)[number];

/** Where a message is, and why. */
export interface Receipt {
  id: string;
  status: Status;
  /** What a queued message waits for, or why one will not arrive. */
  reason: string | null;
}

export interface Sent extends Receipt {
  to: string;
}

export interface Message extends Sent {
  from: string;
  machine: string | null;
  kind: string;
  subject: string | null;
  text: string;
  /** The body of any kind but `chat`, whose body is `text`. */
  body?: unknown;
  /** The sender's clock, in milliseconds. */
  ts: number;
  /** The hub's clock when it stored the message, in milliseconds. */
  stored: number;
  ref: string | null;
  thread: string;
  /** How many messages between agents led to this one. */
  hops: number;
  read: boolean;
  /** The signature proves `from` and `machine`. */
  verified: boolean;
  /** It may have been delivered before. */
  redelivered?: true;
}

export type Standing = Pick<Message, 'status' | 'reason' | 'read' | 'verified'>;

export function neverArrives(status: Status): boolean {
  return status === 'rejected' || status === 'failed' || status === 'expired';
}

export function statusText({ status, reason }: Pick<Receipt, 'status' | 'reason'>): string {
  return reason ? `${status}: ${reason}` : status;
}

export function mentions({ text, subject }: Message, words: string): boolean {
  return `${subject ?? ''}\n${text}`.toLowerCase().includes(words.toLowerCase());
}

export function toMessage(envelope: Envelope, stored: number, standing: Standing): Message {
  const { id, from, machine, to, kind, subject = null, ts, ref = null, thread = id, hops = 0 } = envelope;
  const body = kind.kind === 'chat' ? {} : { body: kind.body ?? null };
  const message = { id, from, machine, to, kind: kind.kind, subject, text: textOf(kind), ...body, ts, stored: Math.floor(stored), ref, thread, hops, ...standing };
  return isUnverified(envelope) ? { ...message, machine: null, verified: false } : message;
}

/** Stands for bytes that are no envelope, so that the log can show them. */
export function malformedMessage({ id, from, to }: Pick<Message, 'id' | 'from' | 'to'>, time: number, standing: Standing): Message {
  const stored = Math.floor(time);
  return { id, from, machine: null, to, kind: 'malformed', subject: null, text: '', ts: stored, stored, ref: null, thread: id, hops: 0, ...standing };
}

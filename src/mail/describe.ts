import { hubNow } from '../hub/clock.js';
import type { Hub } from '../hub/hub.js';
import { parseMailSubject } from '../hub/layout.js';
import type { Stored } from '../hub/streams.js';
import type { Envelope } from '../protocol/envelope.js';
import { isName, isPool } from '../protocol/names.js';
import { claimOf } from '../registry/claims.js';
import type { Machine } from '../registry/machine.js';
import { probe, waitingReason } from '../registry/presence.js';
import { malformedMessage, toMessage, type Message, type Standing } from './message.js';
import { Facts, readCursor, readFacts, reasonOf } from './receipts.js';
import { verify, type Verdict } from './verify.js';

/** Up to this many messages have their facts looked up one by one; for more, one listing of the mailbox is cheaper. */
const FEW = 4;

/** A stored message with all that is known of it. */
export interface Described {
  seq: number;
  /** The mailbox that it is in. */
  mailbox: string;
  envelope?: Envelope;
  message: Message;
  deleted: boolean;
  /** It was for a tag, and has gone on to one agent's mailbox. */
  taken: boolean;
  /** The recipient has yet to record this rejection or expiry. */
  unrecorded?: 'rejected' | 'expired';
}

export async function hasExpired(hub: Hub, { ttl }: Envelope, time: number): Promise<boolean> {
  return ttl !== undefined && time + ttl <= (await hubNow(hub));
}

export const DELETED_UNREAD = 'the recipient deleted it unread';
export const HANDED_TO_RZ = 'handed to rz, which gives no receipts';
export const NO_IDLE_AGENT = 'no idle agent';
const EXPIRED = 'its time to live ran out before delivery';

/** The state of one mailbox at one moment. */
class MailboxState {
  private waiting?: Promise<string | null>;

  private constructor(
    private readonly hub: Hub,
    private readonly name: string,
    private readonly cursor: number,
    private readonly facts: Facts,
    private readonly allow?: string[],
  ) {}

  static async read(hub: Hub, name: string, mail: Stored[]): Promise<MailboxState> {
    const facts = new Facts();
    if (!isName(name) && !isPool(name)) return new MailboxState(hub, name, 0, facts);
    // The cursor first: the facts of every message that it has passed were written before it.
    const [cursor, claim] = await Promise.all([readCursor(hub, name), claimOf(hub, name)]);
    const wanted = mail.length > FEW ? (['*'] as const) : mail.map(({ seq }) => seq);
    await Promise.all(wanted.map((seq) => readFacts(hub, name, seq, facts)));
    return new MailboxState(hub, name, cursor, facts, claim?.allow);
  }

  private async statusOf({ seq, time }: Stored, verdict: Verdict): Promise<Pick<Standing, 'status' | 'reason'>> {
    const { hub, name, facts } = this;
    if (facts.has(seq, 'rejected')) return { status: 'rejected', reason: await reasonOf(hub, name, seq, 'rejected') };
    if (facts.has(seq, 'replied')) return { status: 'replied', reason: null };
    if (facts.has(seq, 'read')) return { status: 'read', reason: null };
    if (facts.has(seq, 'failed')) return { status: 'failed', reason: await reasonOf(hub, name, seq, 'failed') };
    if (facts.has(seq, 'expired')) return { status: 'expired', reason: EXPIRED };
    if (verdict.rejected === undefined && verdict.envelope.rz?.direction === 'out') return { status: 'queued', reason: HANDED_TO_RZ };
    if (seq <= this.cursor && !verdict.envelope?.quiet && !isPool(name)) return { status: 'delivered', reason: null };
    if (verdict.rejected !== undefined) return { status: 'rejected', reason: verdict.rejected };
    if (facts.has(seq, 'deleted')) return { status: 'failed', reason: DELETED_UNREAD };
    if (await hasExpired(hub, verdict.envelope, time)) return { status: 'expired', reason: EXPIRED };
    if (isPool(name)) return { status: 'queued', reason: NO_IDLE_AGENT };
    if (verdict.envelope.quiet) return { status: 'queued', reason: 'quiet' };
    return { status: 'queued', reason: await (this.waiting ??= probe(hub, name).then(waitingReason)) };
  }

  async describe(machine: Machine, stored: Stored): Promise<Described> {
    const { seq, time } = stored;
    const { facts } = this;
    const passed = seq <= this.cursor;
    const verdict = await verify(this.hub, machine, stored, { allow: this.allow, admitted: passed || facts.has(seq, 'read') });
    const { status, reason } = await this.statusOf(stored, verdict);
    const read = status === 'read' || status === 'replied' || (status === 'delivered' && !facts.has(seq, 'kept'));
    const standing = { read, verified: verdict.rejected === undefined && status !== 'rejected', status, reason };
    const { envelope } = verdict;
    return {
      seq,
      mailbox: this.name,
      envelope,
      message: envelope ? toMessage(isPool(envelope.to) ? { ...envelope, to: this.name } : envelope, time, standing) : malformedMessage(parseMailSubject(stored.subject), time, standing),
      deleted: facts.has(seq, 'deleted'),
      taken: facts.has(seq, 'taken'),
      unrecorded: (status === 'rejected' || status === 'expired') && !facts.has(seq, status) ? status : undefined,
    };
  }
}

export async function describeAll(hub: Hub, machine: Machine, mail: Stored[]): Promise<Described[]> {
  const states = new Map<string, Promise<MailboxState>>();
  const mailboxes = mail.map(({ subject }) => parseMailSubject(subject).to);
  return Promise.all(
    mail.map(async (stored, index) => {
      const name = mailboxes[index] ?? '';
      const state = states.get(name) ?? MailboxState.read(hub, name, mail.filter((_, other) => mailboxes[other] === name));
      states.set(name, state);
      return (await state).describe(machine, stored);
    }),
  );
}

export async function describe(hub: Hub, machine: Machine, stored: Stored): Promise<Described> {
  return (await MailboxState.read(hub, parseMailSubject(stored.subject).to, [stored])).describe(machine, stored);
}

import type { Hub } from '../hub/hub.js';
import { parseMailSubject } from '../hub/layout.js';
import { describe, type Described } from '../mail/describe.js';
import { findMessage, lastSequence, listMessages, parseIdPrefix, watchMail, type Selection } from '../mail/lookup.js';
import { mentions, type Message, type Receipt } from '../mail/message.js';
import { addFact } from '../mail/receipts.js';
import { CONTROL_KIND, ID_LENGTH } from '../protocol/envelope.js';
import { AgxError } from '../protocol/errors.js';
import { parseName } from '../protocol/names.js';
import type { Identity, Session } from './session.js';
import type { InboxOptions } from './types.js';

function noSuchMessage(id: string, where: string): AgxError {
  return new AgxError('not_found', `there is no message ${id} ${where}: agx inbox and agx log list them`);
}

/** The recipient's own look at a message settles it, as its receive loop would. */
async function settle(hub: Hub, me: Identity, { mailbox, seq, unrecorded, message }: Described): Promise<void> {
  if (unrecorded && mailbox === me.name) await addFact(hub, mailbox, seq, unrecorded, message.reason ?? undefined);
}

async function findReadable(session: Session, hub: Hub, me: Identity, id: string, selections: Selection[]): Promise<Described> {
  const found = await findMessage(hub, session.machine, parseIdPrefix(id), selections);
  if (!found || (found.deleted && found.mailbox === me.name)) throw noSuchMessage(id, `for ${me.name}`);
  await settle(hub, me, found);
  const { status, reason } = found.message;
  if (status === 'rejected') throw new AgxError('refused', `message ${found.message.id} was rejected (${reason}): agx log shows it`);
  return found;
}

export function findReceived(session: Session, hub: Hub, me: Identity, id: string): Promise<Described> {
  return findReadable(session, hub, me, id, [{ to: me.name }]);
}

async function findAnywhere(session: Session, hub: Hub, me: Identity, id: string): Promise<Described> {
  const prefix = parseIdPrefix(id);
  const found = await findMessage(hub, session.machine, prefix, prefix.length < ID_LENGTH ? [{ from: me.name }, { to: me.name }, {}] : [{}]);
  if (!found) throw noSuchMessage(id, 'on this hub');
  return found;
}

async function belongsInInbox(hub: Hub, me: Identity, described: Described, unreadOnly = false): Promise<boolean> {
  await settle(hub, me, described);
  const { status, read: isRead } = described.message;
  const isMail = described.envelope?.rz?.direction !== 'out' && described.message.kind !== CONTROL_KIND;
  return isMail && !described.deleted && status !== 'rejected' && status !== 'expired' && !(unreadOnly && isRead);
}

/** Listing marks nothing as read. */
export function inbox(session: Session, { unread, limit, signal }: InboxOptions = {}): Promise<Message[]> {
  return session.use(async (hub, me) => {
    const keep = (described: Described): Promise<boolean> => belongsInInbox(hub, me, described, unread);
    return (await listMessages(hub, session.machine, { within: { to: me.name }, limit, keep })).map(({ message }) => message);
  }, signal);
}

export async function markRead(hub: Hub, { mailbox, seq, message }: Described): Promise<Message> {
  if (message.status === 'expired' || message.status === 'read' || message.status === 'replied') return message;
  await addFact(hub, mailbox, seq, 'read');
  return { ...message, read: true, status: 'read', reason: null };
}

/** A message to or from the caller. Only its recipient's reading marks it. */
export function read(session: Session, id: string, signal?: AbortSignal): Promise<Message> {
  return session.use(async (hub, me) => {
    const found = await findReadable(session, hub, me, id, [{ to: me.name }, { from: me.name }]);
    return found.mailbox === me.name ? markRead(hub, found) : found.message;
  }, signal);
}

/** Returns the whole id. */
export function remove(session: Session, id: string): Promise<string> {
  return session.use(async (hub, me) => {
    const { mailbox, seq, message } = await findReceived(session, hub, me, id);
    await addFact(hub, mailbox, seq, 'deleted');
    return message.id;
  });
}

/** As the hub has it. `receipt` also knows of mail that is still spooled. */
export function storedReceipt(session: Session, id: string, signal?: AbortSignal): Promise<Receipt> {
  return session.use(async (hub, me) => (await findAnywhere(session, hub, me, id)).message, signal);
}

export function thread(session: Session, id: string, signal?: AbortSignal): Promise<Message[]> {
  return session.use(async (hub, me) => {
    const within = { thread: (await findAnywhere(session, hub, me, id)).message.thread };
    const keep = ({ message, deleted, mailbox }: Described): boolean => message.status !== 'rejected' && !(deleted && mailbox === me.name);
    return (await listMessages(hub, session.machine, { within, keep })).map(({ message }) => message);
  }, signal);
}

/** The hub's traffic, or that to and from one name, rejected messages included. */
export function log(session: Session, name: string | undefined, limit: number, text?: string): Promise<Message[]> {
  const keep = ({ message }: Described): boolean => !text || mentions(message, text);
  const selections = name === undefined ? [{}] : [{ to: parseName(name) }, { from: parseName(name) }];
  return session.link.use(async (hub) => {
    const lists = await Promise.all(selections.map((within) => listMessages(hub, session.machine, { within, limit, text, keep })));
    const bySeq = new Map(lists.flat().map(({ seq, message }) => [seq, message]));
    return [...bySeq].sort(([a], [b]) => a - b).slice(-limit).map(([, message]) => message);
  });
}

/** A place in a hub's mail. It means nothing on a hub with another epoch. */
export interface Position {
  epoch: string;
  seq: number;
}

export function currentPosition(session: Session): Promise<Position> {
  return session.link.use(async (hub) => ({ epoch: hub.epoch, seq: await lastSequence(hub) }));
}

/** Just before the caller's oldest unread message, or the present if there is none. */
export function unreadPosition(session: Session): Promise<Position> {
  return session.use(async (hub, me) => {
    const last = await lastSequence(hub);
    const [oldest] = await listMessages(hub, session.machine, { within: { to: me.name }, keep: (described) => belongsInInbox(hub, me, described, true) });
    return { epoch: hub.epoch, seq: oldest ? oldest.seq - 1 : last };
  });
}

/** The latest messages that a name has sent, to anyone. */
export function sentBy(session: Session, name: string, limit: number): Promise<Message[]> {
  const listing = { within: { from: parseName(name) }, limit, keep: ({ message }: Described) => message.status !== 'rejected' && message.kind !== CONTROL_KIND };
  return session.link.use(async (hub) => (await listMessages(hub, session.machine, listing)).map(({ message }) => message));
}

export interface Following {
  /** The caller's inbox, or the log of one name or of all. */
  what: 'inbox' | { name?: string };
  after: Position;
  signal?: AbortSignal;
  onMessage(message: Message, position: Position): void | Promise<void>;
}

/** Reports each new message once, across reconnects, until `signal` aborts. */
export function follow(session: Session, following: Following): Promise<void> {
  const { what } = following;
  const name = what !== 'inbox' && what.name !== undefined ? parseName(what.name) : undefined;
  let position = following.after;
  return session.link.persist(async (hub, signal) => {
    const me = what === 'inbox' ? await session.identity(hub) : undefined;
    const afterSeq = position.epoch === hub.epoch ? Math.min(position.seq, await lastSequence(hub)) : 0;
    for await (const stored of watchMail(hub, { to: me?.name }, afterSeq, signal)) {
      const { to, from } = parseMailSubject(stored.subject);
      const here = { epoch: hub.epoch, seq: stored.seq };
      if (name === undefined || name === to || name === from) {
        const described = await describe(hub, session.machine, stored);
        if (!me || (await belongsInInbox(hub, me, described))) await following.onMessage(described.message, here);
      }
      position = here;
    }
  }, following.signal);
}

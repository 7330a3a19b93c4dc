import { createHmac } from 'node:crypto';
import type { Hub } from '../hub/hub.js';
import type { Link } from '../hub/link.js';
import { readChain } from '../mail/bookmark.js';
import { nextHop } from '../mail/chain.js';
import { HANDED_TO_RZ, type Described } from '../mail/describe.js';
import { findMessage } from '../mail/lookup.js';
import type { Sent } from '../mail/message.js';
import { publish } from '../mail/publish.js';
import { recordReply } from '../mail/receipts.js';
import type { Letter } from '../mail/sink.js';
import { buildEnvelope, chat, idFromBytes, MAX_SUBJECT_LENGTH, newId, textOf, type Kind } from '../protocol/envelope.js';
import { AgxError } from '../protocol/errors.js';
import { parseName } from '../protocol/names.js';
import { checkText } from '../protocol/text.js';
import { probe, waitingReason } from '../registry/presence.js';
import { publishToRz } from '../rz/wire.js';
import { listAgents } from './agents.js';
import { findReceived } from './reading.js';
import { rzRecipient, unknownNameWarning } from './recipient.js';
import type { Identity, Session } from './session.js';
import type { SendOptions } from './types.js';

export interface PostOptions extends SendOptions {
  /** Chosen by a caller that must know it beforehand. */
  id?: string;
  /** From agx itself, so no hop in a chain. */
  unchained?: boolean;
  onWarning?: (warning: string) => void;
}

export type Content = string | Kind;

/** The message that a new one answers. */
type Parent = Pick<Described, 'seq' | 'envelope' | 'message'>;

/** Who gets the message, and what it answers. */
type Route = (hub: Hub, me: Identity) => Promise<{ to: string; parent?: Parent }>;

function checkContent(session: Session, content: Content, { subject }: SendOptions): Kind {
  const kind = typeof content === 'object' && content !== null ? content : chat(content);
  checkText(kind.kind === 'chat' ? textOf(kind) : textOf(kind) || kind.kind, session.home.config.max_text_bytes);
  if (subject !== undefined && subject.length > MAX_SUBJECT_LENGTH) {
    throw new AgxError('invalid', `the subject is too long: the limit is ${MAX_SUBJECT_LENGTH} characters`);
  }
  return kind;
}

/** A key always gives the same id, so the hub itself remembers it; nobody else can guess that id. */
export function idFor(session: Session, idempotencyKey: string | undefined): string {
  if (idempotencyKey === undefined) return newId();
  return idFromBytes(createHmac('sha256', session.machine.key.secretKey).update(`agx-id\n${session.caller ?? ''}\n${idempotencyKey}`).digest());
}

async function earlierSend(session: Session, hub: Hub, id: string, to: string, kind: Kind): Promise<Sent | undefined> {
  const earlier = (await findMessage(hub, session.machine, id, [{}]))?.message;
  if (earlier && (earlier.to !== to || earlier.text !== textOf(kind))) {
    throw new AgxError('refused', `that idempotency key was used for a different message, ${id}: use a new key`);
  }
  return earlier && { id, to, status: earlier.status, reason: earlier.reason };
}

const lastInLine = new WeakMap<Link, Promise<void>>();

/** Sends that overlap are prepared side by side, yet reach the hub in the order of their calls. */
function takeTurn(link: Link): { mine: Promise<void>; done: () => void } {
  const mine = lastInLine.get(link) ?? Promise.resolve();
  let done = (): void => undefined;
  const finished = new Promise<void>((resolve) => (done = resolve));
  lastInLine.set(link, mine.then(() => finished));
  return { mine, done };
}

async function post(session: Session, route: Route, content: Content, options: PostOptions): Promise<Sent> {
  const kind = checkContent(session, content, options);
  const { idempotencyKey, id = idFor(session, idempotencyKey), subject, ttlMs: ttl, quiet, onWarning } = options;
  const hop = session.caller === undefined || options.unchained ? {} : nextHop(readChain(session.home, session.caller));
  const turn = takeTurn(session.link);
  const attempt = async (hub: Hub, me: Identity): Promise<Sent> => {
    const { to, parent } = await route(hub, me);
    const earlier = idempotencyKey === undefined ? undefined : await earlierSend(session, hub, id, to, kind);
    if (earlier) return earlier;
    const live = probe(hub, to).catch(() => undefined);
    const rz = await rzRecipient(session, hub, to, parent?.envelope);
    if (options.requireOnline && !(rz?.online || (await live))) throw new AgxError('not_found', `${to} is not online, so nothing was sent: agx ps shows who is`);
    const answers = { ref: parent?.message.id ?? options.ref, thread: parent?.message.thread };
    const fields = { id, from: me.name, to, kind, machine: me.machine, subject, ttl, quiet: quiet || undefined, ...answers, ...hop };
    const envelope = session.machine.key.sign(buildEnvelope({ ...fields, rz: rz && { direction: 'out' } }));
    await turn.mine;
    options.signal?.throwIfAborted();
    if (rz) await publishToRz(hub, rz.name, envelope, parent?.envelope);
    const stored = publish(hub, envelope);
    turn.done();
    const [, recipient] = await Promise.all([stored, live]);
    // The message is safe from here on, so nothing below may turn the send into a failure.
    if (parent?.message.to === me.name && parent.message.from === to) await recordReply(hub, parent).catch(() => undefined);
    else if (onWarning && !recipient && !rz) await unknownNameWarning(hub, to).then((warning) => warning && onWarning(warning), () => undefined);
    return { id, to, status: 'queued', reason: rz ? HANDED_TO_RZ : quiet ? 'quiet' : waitingReason(recipient) };
  };
  return session.use(attempt, options.signal).finally(turn.done);
}

export async function send(session: Session, recipient: string, content: Content, options: PostOptions = {}): Promise<Sent> {
  const to = parseName(recipient);
  const { ref } = options;
  // A reference may be any label. One that names a message joins its thread.
  const route: Route = async (hub, me) =>
    ref && /^[0-9a-z]{4,16}$/.test(ref) ? { to, parent: await findMessage(hub, session.machine, ref, [{ to: me.name }, { from: me.name }]) } : { to };
  return post(session, route, content, options);
}

export async function reply(session: Session, id: string, content: Content, options: PostOptions = {}): Promise<Sent> {
  const route: Route = async (hub, me) => {
    const parent = await findReceived(session, hub, me, id);
    return { to: parent.message.from, parent };
  };
  return post(session, route, content, options);
}

/** A sink's own reply to a letter. It is sent once, however often the letter comes. */
export function answer(session: Session, letter: Letter, content: Content): Promise<Sent> {
  const id = idFor(session, `answer to ${letter.envelope.id}`);
  return post(session, () => Promise.resolve({ to: letter.message.from, parent: letter }), content, { id });
}

/** To every other agent that is online or permanent. People are left out. */
export async function broadcast(session: Session, content: Content, options: PostOptions = {}): Promise<Sent[]> {
  checkContent(session, content, options);
  const { name } = await session.use((_, me) => Promise.resolve(me), options.signal);
  const agents = await listAgents(session, options.signal);
  const recipients = agents.filter((agent) => agent.name !== name && agent.type !== 'person' && (agent.online || (agent.permanent && !options.requireOnline)));
  if (recipients.length === 0) throw new AgxError('not_found', 'there is no other agent to broadcast to: start one with agx agent');
  const keyFor = (to: string): string | undefined => options.idempotencyKey && `${options.idempotencyKey} to ${to}`;
  return Promise.all(recipients.map(({ name: to }) => send(session, to, content, { ...options, requireOnline: false, idempotencyKey: keyFor(to) })));
}

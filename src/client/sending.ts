import { createHmac } from 'node:crypto';
import { abortable, poll, Scope } from '../home/waiting.js';
import type { Hub } from '../hub/hub.js';
import type { Link } from '../hub/link.js';
import { sharedLookup } from '../hub/per-hub.js';
import { readChain } from '../mail/bookmark.js';
import { nextHop } from '../mail/chain.js';
import { HANDED_TO_RZ, NO_IDLE_AGENT } from '../mail/describe.js';
import { findMessage, parseIdPrefix } from '../mail/lookup.js';
import type { Sent } from '../mail/message.js';
import type { Draft } from '../mail/outbox.js';
import type { Letter } from '../mail/sink.js';
import { buildEnvelope, chat, idFromBytes, MAX_SUBJECT_LENGTH, newId, textOf, type Kind } from '../protocol/envelope.js';
import { AgxError, hasCode } from '../protocol/errors.js';
import { isPool, parseName } from '../protocol/names.js';
import { checkText } from '../protocol/text.js';
import { probe, waitingReason } from '../registry/presence.js';
import { listAgents } from './agents.js';
import { unknownNameWarning } from './recipient.js';
import { REGISTRY_CACHE_MS, type Identity, type Session } from './session.js';
import { HUB_AWAY } from './spooled.js';
import { dispatch, emptyOutbox, markAnswered, prepare, type Parent, type Prepared } from './storing.js';
import type { AgentInfo, SendOptions } from './types.js';

const PING_MS = 200;
/** A stream of messages does not ask its recipient's state for each, and sends that overlap ask still less often. */
const [recentProbe, bulkProbe] = [sharedLookup(probe, 100), sharedLookup(probe, REGISTRY_CACHE_MS)];
let sendsUnderWay = 0;
const TAKE_WAIT_MS = 1000;

export interface PostOptions extends SendOptions {
  /** Chosen by a caller that must know it beforehand. */
  id?: string;
  /** From agx itself, so no hop in a chain. */
  unchained?: boolean;
  onWarning?: (warning: string) => void;
}

export type Content = string | Kind;

export function checkContent(session: Session, content: Content, { subject }: SendOptions): Kind {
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

async function earlierSend(session: Session, hub: Hub, { envelope: { id, to, kind } }: Prepared): Promise<Sent | undefined> {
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

/** nats-server does not answer a write that its disk refuses. */
async function whySpooled({ current }: Link, tried: boolean): Promise<string> {
  const answers = tried && current && (await abortable(current.nc.flush(), AbortSignal.timeout(PING_MS)).then(() => true, () => false));
  return answers ? 'the hub answers but stores nothing: its disk may be full, or its cluster without a leader' : HUB_AWAY;
}

async function spool(session: Session, draft: Draft, tried: boolean): Promise<Sent> {
  const { outbox } = session;
  const { id, to, kind, ref, ttl } = draft;
  // What the hub would refuse is refused now.
  buildEnvelope({ id, from: 'x', to: to || 'x', machine: 'x', kind, ref, ttl });
  if (!outbox.list().some((entry) => entry.id === id)) {
    const entry = outbox.add('outbox', outbox.nextStamp(), draft);
    if (tried) outbox.markTried(entry);
  }
  await outbox.wakeCourier();
  return { id, to, status: 'spooled', reason: await whySpooled(session.link, tried) };
}

async function post(session: Session, route: Pick<Draft, 'to' | 'replyTo' | 'ref'>, content: Content, options: PostOptions, parent?: Parent): Promise<Sent> {
  const { link, caller } = session;
  const { idempotencyKey, id = idFor(session, idempotencyKey), subject, ttlMs: ttl, quiet, requireOnline, onWarning } = options;
  const hop = caller === undefined || options.unchained ? {} : nextHop(readChain(session.home, caller));
  const draft: Draft = { id, caller, ...route, kind: checkContent(session, content, options), ts: Date.now(), subject, ttl, quiet: quiet || undefined, ...hop };
  const [turn, patience] = [takeTurn(link), requireOnline ? new Scope(options.signal) : link.patience(options.signal)];
  let tried = idempotencyKey !== undefined;
  /** Set once the hub has the message: nothing after that may turn the send into a failure. */
  let sent: Sent | undefined;
  const attempt = async (hub: Hub, me: Identity): Promise<Sent> => {
    const prepared = await prepare(session, hub, me, draft, parent);
    const { rz, envelope: { to } } = prepared;
    const earlier = idempotencyKey === undefined ? undefined : await earlierSend(session, hub, prepared);
    if (earlier) return earlier;
    if (requireOnline && !(rz?.online || (await probe(hub, to)))) throw new AgxError('not_found', `${to} is not online, so nothing was sent: agx ps lists the agents`);
    await turn.mine;
    await emptyOutbox(session, hub, patience.signal);
    patience.signal.throwIfAborted();
    tried = true;
    const { stored } = await dispatch(hub, prepared);
    turn.done();
    const live = (sendsUnderWay > 1 ? bulkProbe : recentProbe)(hub, to).catch(() => undefined);
    await stored;
    sent = { id, to, status: 'queued', reason: rz ? HANDED_TO_RZ : quiet ? 'quiet' : isPool(to) ? NO_IDLE_AGENT : waitingReason(undefined) };
    const [recipient] = await Promise.all([live, markAnswered(hub, prepared)]);
    if (recipient && !rz && !quiet) sent.reason = waitingReason(recipient);
    const warning = onWarning && !recipient && !rz && !prepared.parent && !isPool(to) && (await unknownNameWarning(hub, to));
    if (warning) onWarning(warning);
    return sent;
  };
  sendsUnderWay++;
  try {
    return await session.use(attempt, patience.signal);
  } catch (error) {
    if (sent) return sent;
    if (!hasCode(error, 'unreachable') || !link.hasWorked || requireOnline) throw error;
    await abortable(turn.mine, options.signal);
    return await spool(session, draft, tried);
  } finally {
    sendsUnderWay--;
    patience.close();
    turn.done();
  }
}

export async function send(session: Session, recipient: string, content: Content, options: PostOptions = {}): Promise<Sent> {
  return post(session, { to: parseName(recipient), ref: options.ref }, content, options);
}

export async function reply(session: Session, id: string, content: Content, options: PostOptions = {}): Promise<Sent> {
  return post(session, { to: '', replyTo: parseIdPrefix(id) }, content, options);
}

/** A sink's own reply to a letter. It is sent once, however often the letter comes. */
export function answer(session: Session, letter: Letter, content: Content): Promise<Sent> {
  const { id, from } = letter.message;
  return post(session, { to: from, replyTo: id }, content, { id: idFor(session, `answer to ${id}`) }, letter);
}

/** Every other agent that is online or permanent, or with a tag all that have it. People are left out. */
export async function audience(session: Session, tag: string | undefined, { signal, requireOnline }: SendOptions): Promise<AgentInfo[]> {
  const { name } = await session.me(signal);
  const belongs = ({ tags, type, online, permanent }: AgentInfo): boolean => (tag === undefined ? type !== 'person' && (online || permanent) : tags.includes(tag));
  return (await listAgents(session, signal)).filter((agent) => agent.name !== name && belongs(agent) && (agent.online || !requireOnline));
}

export function nobodyFor(tag: string | undefined): AgxError {
  return new AgxError('not_found', tag === undefined ? 'there is no other agent to broadcast to: start one with agx agent' : `no other agent has the tag ${tag}, so nothing was sent: agx ps shows their tags`);
}

export async function broadcast(session: Session, content: Content, options: PostOptions & { tag?: string } = {}): Promise<Sent[]> {
  checkContent(session, content, options);
  const recipients = await audience(session, options.tag, options);
  if (recipients.length === 0) throw nobodyFor(options.tag);
  const keyFor = (to: string): string | undefined => options.idempotencyKey && `${options.idempotencyKey} to ${to}`;
  return Promise.all(recipients.map(({ name: to }) => send(session, to, content, { ...options, requireOnline: false, idempotencyKey: keyFor(to) })));
}

/** To exactly one agent with the tag. If one is idle, the result names it. */
export async function sendToAny(session: Session, tag: string, content: Content, options: PostOptions = {}): Promise<Sent> {
  const members = await session.link.useOr(() => audience(session, tag, options), () => undefined, options.signal);
  if (options.requireOnline && !members?.length) throw nobodyFor(tag);
  const sent = await post(session, { to: `@${tag}`, ref: options.ref }, content, { ...options, requireOnline: false });
  if (members?.length === 0) options.onWarning?.(`no other agent has the tag ${tag}; the message waits until one starts`);
  if (sent.status === 'spooled' || !members?.some(({ state }) => state === 'idle')) return sent;
  const taken = async (hub: Hub): Promise<Sent | undefined> => {
    const { to, status, reason } = (await findMessage(hub, session.machine, sent.id, [{}]))?.message ?? sent;
    return isPool(to) ? undefined : { id: sent.id, to, status, reason };
  };
  return (await session.link.use((hub) => poll(() => taken(hub), TAKE_WAIT_MS)).catch(() => undefined)) ?? sent;
}

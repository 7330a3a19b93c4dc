import { distance } from 'fastest-levenshtein';
import type { Hub } from '../hub/hub.js';
import type { Link } from '../hub/link.js';
import { sharedLookup } from '../hub/per-hub.js';
import type { Described } from '../mail/describe.js';
import { findMessage } from '../mail/lookup.js';
import type { Sent } from '../mail/message.js';
import { publish } from '../mail/publish.js';
import { addFact } from '../mail/receipts.js';
import { buildEnvelope, chat, MAX_SUBJECT_LENGTH, newId, textOf, type Envelope, type Kind } from '../protocol/envelope.js';
import { AgxError } from '../protocol/errors.js';
import { parseName } from '../protocol/names.js';
import { checkText } from '../protocol/text.js';
import { allClaims, claimEntry } from '../registry/claims.js';
import { probe, waitingReason } from '../registry/presence.js';
import { listAgents } from './agents.js';
import { findReceived } from './reading.js';
import { REGISTRY_CACHE_MS, type Identity, type Session } from './session.js';

export interface SendOptions {
  subject?: string;
  /** The id of the message that this one answers. */
  ref?: string;
  /** It expires if it is not delivered within this time. */
  ttlMs?: number;
  /** For the inbox only: wakes nobody. */
  quiet?: boolean;
  /** Fail with `not_found`, and store nothing, unless the recipient is online. */
  requireOnline?: boolean;
  signal?: AbortSignal;
}

export interface PostOptions extends SendOptions {
  /** Chosen by a caller that must know it beforehand, or that may retry. */
  id?: string;
  onWarning?: (warning: string) => void;
}

export type Content = string | Kind;

const recipientEntry = sharedLookup(claimEntry, REGISTRY_CACHE_MS);

function checkContent(session: Session, content: Content, { subject }: SendOptions): Kind {
  const kind = typeof content === 'object' && content !== null ? content : chat(content);
  const text = kind === content ? textOf(kind) || kind.kind : (content as string);
  checkText(text, session.home.config.max_text_bytes);
  if (subject !== undefined && subject.length > MAX_SUBJECT_LENGTH) {
    throw new AgxError('invalid', `the subject is too long: the limit is ${MAX_SUBJECT_LENGTH} characters`);
  }
  return kind;
}

async function unknownNameWarning(hub: Hub, to: string): Promise<string> {
  const names = (await allClaims(hub)).map(({ name }) => ({ name, apart: name.startsWith(to) ? 1 : distance(name, to) }));
  const near = names.filter(({ apart }) => apart <= Math.max(2, to.length / 3)).sort((a, b) => a.apart - b.apart).slice(0, 3);
  const hint = near.length > 0 ? ` Did you mean ${near.map(({ name }) => name).join(' or ')}?` : '';
  return `no agent named ${to} has ever been seen; the message waits until one starts.${hint}`;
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

/** Who gets the message, and what it answers. */
type Route = (hub: Hub, me: Identity) => Promise<{ to: string; parent?: Described }>;

async function recordReply(hub: Hub, { mailbox, seq, message }: Described): Promise<void> {
  await Promise.all([message.read || addFact(hub, mailbox, seq, 'read'), addFact(hub, mailbox, seq, 'replied')]);
}

async function post(session: Session, route: Route, content: Content, options: PostOptions): Promise<Sent> {
  const kind = checkContent(session, content, options);
  const { id = newId(), subject, ttlMs: ttl, quiet, onWarning } = options;
  const turn = takeTurn(session.link);
  const attempt = async (hub: Hub, me: Identity): Promise<Sent> => {
    const { to, parent } = await route(hub, me);
    const live = probe(hub, to).catch(() => undefined);
    if (options.requireOnline && !(await live)) throw new AgxError('not_found', `${to} is not online, so nothing was sent: agx ps shows who is`);
    const answers = { ref: parent?.message.id ?? options.ref, thread: parent?.message.thread };
    const envelope: Envelope = buildEnvelope({ id, from: me.name, to, kind, machine: me.machine, subject, ttl, quiet: quiet || undefined, ...answers });
    await turn.mine;
    const stored = publish(hub, session.machine.key.sign(envelope));
    turn.done();
    const [, recipient] = await Promise.all([stored, live]);
    // The message is safe from here on, so nothing below may turn the send into a failure.
    await (async () => {
      if (parent?.mailbox === me.name && parent.message.from === to) await recordReply(hub, parent);
      else if (onWarning && !recipient && !(await recipientEntry(hub, to))) onWarning(await unknownNameWarning(hub, to));
    })().catch(() => undefined);
    return { id, to, status: 'queued', reason: quiet ? 'quiet' : waitingReason(recipient) };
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

/** To every other agent that is online or permanent. People are left out. */
export async function broadcast(session: Session, content: Content, options: PostOptions = {}): Promise<Sent[]> {
  checkContent(session, content, options);
  const { name } = await session.use((_, me) => Promise.resolve(me), options.signal);
  const agents = await listAgents(session, options.signal);
  const recipients = agents.filter((agent) => agent.name !== name && agent.type !== 'person' && (agent.online || (agent.permanent && !options.requireOnline)));
  if (recipients.length === 0) throw new AgxError('not_found', 'there is no other agent to broadcast to: start one with agx agent');
  return Promise.all(recipients.map((agent) => send(session, agent.name, content, { ...options, requireOnline: false })));
}

import { pause, poll, Scope } from '../home/waiting.js';
import type { Hub } from '../hub/hub.js';
import { announceAsking } from '../mail/asking.js';
import { describe } from '../mail/describe.js';
import { findMessage, lastSequence, watchMail } from '../mail/lookup.js';
import { neverArrives, statusText, type Message, type Sent } from '../mail/message.js';
import { parseStored } from '../mail/verify.js';
import { formatDuration } from '../protocol/duration.js';
import { AgxError, hasCode } from '../protocol/errors.js';
import { markRead } from './reading.js';
import { audience, idFor, nobodyFor, send, type PostOptions } from './sending.js';
import type { Session } from './session.js';
import { receipt } from './spooled.js';
import type { WaitOptions } from './types.js';

const DEFAULT_WAIT_MS = 60_000;
/** How often a wait for a reply checks that the question can still arrive. */
const DOOM_CHECK_MS = 500;

/** The receipt now, or the last one known while the hub is away. Throws if the message will never arrive. */
async function refresh(session: Session, sent: Sent, signal?: AbortSignal): Promise<Sent> {
  const latest = await receipt(session, sent.id, signal).catch((error: unknown) => {
    if (!hasCode(error, 'unreachable')) throw error;
  });
  const now = { ...sent, ...latest };
  if (neverArrives(now.status)) throw new AgxError(now.status === 'rejected' ? 'refused' : 'failed', `message ${sent.id} will not reach ${sent.to} (${statusText(now)})`);
  return now;
}

export async function confirmDelivery(session: Session, sent: Sent, { timeoutMs = DEFAULT_WAIT_MS, signal }: WaitOptions): Promise<Sent> {
  let latest = sent;
  const arrived = async (): Promise<boolean> => {
    latest = await refresh(session, latest, signal);
    return latest.status !== 'queued' && latest.status !== 'spooled';
  };
  if (await poll(arrived, timeoutMs, signal)) return latest;
  throw new AgxError('timeout', `timed out after ${formatDuration(timeoutMs)}: message ${sent.id} is still ${statusText(latest)}. It stays on its way; see agx receipt ${sent.id}`);
}

function firstReply(session: Session, id: string, afterSeq: number, stop: AbortSignal): Promise<Message> {
  return session.link.persist(async (hub, signal) => {
    announceAsking(hub, id, signal);
    const { name } = await session.identity(hub);
    for await (const stored of watchMail(hub, { to: name }, afterSeq, signal)) {
      if (parseStored(stored).envelope?.ref !== id) continue;
      const described = await describe(hub, session.machine, stored);
      if (described.message.status !== 'rejected') return markRead(hub, described);
    }
    throw signal.reason;
  }, stop);
}

/** Calls `post` with the id to send under, and waits for the first reply to that message. */
export async function askWith(session: Session, post: (id: string) => Promise<Sent>, options: WaitOptions & { idempotencyKey?: string }): Promise<{ sent: Sent; reply: Message }> {
  const { timeoutMs = DEFAULT_WAIT_MS, signal, idempotencyKey } = options;
  const id = idFor(session, idempotencyKey);
  // A retry may find its question answered already.
  const position = async (hub: Hub): Promise<number> => (idempotencyKey && (await findMessage(hub, session.machine, id, [{}]))?.seq) || lastSequence(hub);
  const afterSeq = await session.link.useOr(position, () => 0, signal);
  const waiting = new Scope(signal);
  // Listening starts before the question is sent: the answer may come at once.
  const answer = firstReply(session, id, afterSeq, waiting.signal);
  answer.catch(() => undefined);
  try {
    let sent = await post(id);
    waiting.abortAfter(timeoutMs, () => new AgxError('timeout', `timed out after ${formatDuration(timeoutMs)} with no reply from ${sent.to} to ${sent.id} (${statusText(sent)}). A later reply goes to your inbox`));
    void (async () => {
      for (await pause(DOOM_CHECK_MS, waiting.signal); !waiting.signal.aborted; await pause(DOOM_CHECK_MS, waiting.signal)) {
        sent = await refresh(session, sent, waiting.signal);
      }
    })().catch((error: unknown) => waiting.abort(error));
    const reply = await answer;
    return { sent: { ...sent, status: 'replied', reason: null }, reply };
  } finally {
    waiting.close();
  }
}

/** Asks every agent with the tag, and waits until all have answered or the time is up. */
export async function askAll(session: Session, tag: string, text: string, options: PostOptions & WaitOptions): Promise<{ replies: Message[]; missing: string[] }> {
  const members = (await audience(session, tag, options)).map(({ name }) => name);
  if (members.length === 0) throw nobodyFor(tag);
  const askOne = async (name: string): Promise<Message | undefined> => {
    let sent: Sent | undefined;
    return askWith(session, async (id) => (sent = await send(session, name, text, { ...options, id })), options).then(({ reply }) => reply, (error: unknown) => {
      if (!sent) throw error;
      return undefined;
    });
  };
  const answers = await Promise.all(members.map(askOne));
  return { replies: answers.filter((answer) => answer !== undefined), missing: members.filter((_, index) => !answers[index]) };
}

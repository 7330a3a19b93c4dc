// From a draft to a signed message on the hub.
import { HubFull } from '../hub/failures.js';
import type { Hub } from '../hub/hub.js';
import type { Described } from '../mail/describe.js';
import { findMessage } from '../mail/lookup.js';
import type { Draft, Entry } from '../mail/outbox.js';
import { publish } from '../mail/publish.js';
import { recordReply } from '../mail/receipts.js';
import { buildEnvelope, ID_LENGTH, type Envelope } from '../protocol/envelope.js';
import { hasCode, messageOf } from '../protocol/errors.js';
import type { RzAgent } from '../rz/registry.js';
import { publishToRz } from '../rz/wire.js';
import { findReceived } from './reading.js';
import { rzRecipient } from './recipient.js';
import type { Identity, Session } from './session.js';

/** The message that a new one answers. */
export type Parent = Pick<Described, 'seq' | 'envelope' | 'message'>;

export interface Prepared {
  envelope: Envelope;
  parent?: Parent;
  rz?: Pick<RzAgent, 'name' | 'online'>;
}

function findParent(session: Session, hub: Hub, me: Identity, { replyTo, ref }: Draft): Promise<Parent | undefined> | undefined {
  if (replyTo !== undefined) return findReceived(session, hub, me, replyTo);
  // A reference may be any label. One that names a message joins its thread.
  return ref && /^[0-9a-z]{4,16}$/.test(ref) ? findMessage(hub, session.machine, ref, ref.length === ID_LENGTH ? [{}] : [{ to: me.name }, { from: me.name }]) : undefined;
}

export async function prepare(session: Session, hub: Hub, me: Identity, draft: Draft, known?: Parent): Promise<Prepared> {
  const { id, kind, ts, subject, ttl, quiet, hops, lap, replyTo } = draft;
  const parent = known ?? (await findParent(session, hub, me, draft));
  const to = replyTo !== undefined && parent ? parent.message.from : draft.to || me.name;
  const rz = await rzRecipient(session, hub, to, parent?.envelope);
  const answers = { ref: parent?.message.id ?? draft.ref, thread: parent?.message.thread };
  const fields = { id, from: me.name, to, kind, ts, machine: me.machine, subject, ttl, quiet, ...answers, hops, lap };
  return { envelope: session.machine.key.sign(buildEnvelope({ ...fields, rz: rz && { direction: 'out' } })), parent, rz };
}

/** Returns once the message is on its way, so that the next may follow; `stored` settles when the hub has it. */
export async function dispatch(hub: Hub, { envelope, parent, rz }: Prepared): Promise<{ stored: Promise<void> }> {
  if (rz) await publishToRz(hub, rz.name, envelope, parent?.envelope);
  return { stored: publish(hub, envelope) };
}

export async function markAnswered(hub: Hub, { envelope, parent }: Prepared): Promise<void> {
  if (parent?.message.to === envelope.from && parent.message.from === envelope.to) await recordReply(hub, parent);
}

async function sendSpooled(session: Session, hub: Hub, entry: Entry): Promise<void> {
  const { outbox } = session;
  // The mark comes before the read, so that a cancel either prevents the send or knows of it.
  const triedBefore = outbox.markTried(entry);
  const draft = outbox.read(entry);
  if (!draft) {
    // Another process has sent it, or else the file is damaged.
    outbox.move(entry, 'failed');
    return outbox.forget(entry);
  }
  try {
    if (!triedBefore || !(await findMessage(hub, session.machine, draft.id, [{}]))) {
      const sender = session.as(draft.caller);
      // Time in the outbox counts towards a time to live. Recipients take a very old `ts` for a replay.
      const ttl = draft.ttl && Math.max(0, Math.min(draft.ttl, draft.ts + draft.ttl - Date.now()));
      const prepared = await prepare(sender, hub, await sender.identity(hub), { ...draft, ttl, ts: Date.now() });
      await (await dispatch(hub, prepared)).stored;
      await markAnswered(hub, prepared);
    }
  } catch (error) {
    if (error instanceof HubFull || !hasCode(error, 'refused', 'invalid', 'not_found')) throw error;
    outbox.add('failed', entry.stamp, { ...draft, failure: messageOf(error) });
  }
  outbox.remove(entry);
}

/** Sends all that is spooled, in order. What can never be sent is set aside, with the reason. */
export async function emptyOutbox(session: Session, hub: Hub, signal?: AbortSignal): Promise<void> {
  for (const entry of session.outbox.list()) {
    signal?.throwIfAborted();
    await sendSpooled(session, hub, entry);
  }
}

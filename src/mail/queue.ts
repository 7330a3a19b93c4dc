// A mailbox's durable consumer. It feeds the agent, and lets the hub count what waits without reading any mail.
import { AckPolicy, DeliverPolicy, type ConsumerInfo } from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import { API, ignoring } from '../hub/failures.js';
import type { Hub } from '../hub/hub.js';
import { MAIL_STREAM, mailboxConsumer, mailFilter } from '../hub/layout.js';
import { CLOSING_FACTS, readCursor, readUnreadFacts, type Facts } from './receipts.js';

/** How much mail an agent fetches ahead of its deliveries, which bounds its memory. */
const PREFETCH = 128;
/** The hub must never redeliver on a timer, however long a delivery is held: each new connection makes a new consumer instead. */
const ACK_WAIT_MS = 100 * 86_400_000;
/** A consumer is made again from the cursor when needed, so one that nobody has used for this long can go. */
const UNUSED_MS = 30 * 86_400_000;

export function queueInfo(hub: Hub, name: string): Promise<ConsumerInfo | undefined> {
  return hub.jsm.consumers.info(MAIL_STREAM, mailboxConsumer(name)).catch(ignoring(API.consumerNotFound));
}

export async function dropQueue(hub: Hub, name: string): Promise<void> {
  await hub.jsm.consumers.delete(MAIL_STREAM, mailboxConsumer(name)).catch(ignoring(API.consumerNotFound));
}

export function createQueue(hub: Hub, name: string, afterSeq: number): Promise<ConsumerInfo> {
  return hub.jsm.consumers.add(MAIL_STREAM, {
    durable_name: mailboxConsumer(name),
    filter_subject: mailFilter({ to: name }),
    deliver_policy: DeliverPolicy.StartSequence,
    opt_start_seq: afterSeq + 1,
    ack_policy: AckPolicy.All,
    ack_wait: nanos(ACK_WAIT_MS),
    max_ack_pending: PREFETCH,
    inactive_threshold: nanos(UNUSED_MS),
  });
}

/** How many messages its agent has yet to deal with, fetched or not. */
export function waitingIn(queue: ConsumerInfo): number {
  return queue.num_pending + queue.num_ack_pending;
}

function unreadIn(queue: ConsumerInfo, facts: Facts | undefined, firstSeq: number): number {
  const cursor = Math.max(queue.ack_floor.consumer_seq > 0 ? queue.ack_floor.stream_seq : 0, (queue.config.opt_start_seq ?? 1) - 1);
  let unread = waitingIn(queue);
  for (const seq of facts?.sequences() ?? []) {
    if (seq < firstSeq) continue;
    const closed = facts?.has(seq, ...CLOSING_FACTS);
    if (seq > cursor && closed) unread--;
    if (seq <= cursor && !closed) unread++;
  }
  return Math.max(0, unread);
}

async function allQueues(hub: Hub): Promise<Map<string, ConsumerInfo>> {
  const queues = new Map<string, ConsumerInfo>();
  for await (const info of hub.jsm.consumers.list(MAIL_STREAM)) queues.set(info.name, info);
  return queues;
}

/** In the order of `names`. */
export async function unreadCounts(hub: Hub, names: string[]): Promise<number[]> {
  const [queues, facts, { state }] = await Promise.all([allQueues(hub), readUnreadFacts(hub), hub.jsm.streams.info(MAIL_STREAM)]);
  const counts: number[] = [];
  for (const name of names) {
    // Creating it fails if the agent, or another listing, has just done so.
    const queue = queues.get(mailboxConsumer(name)) ?? (await createQueue(hub, name, await readCursor(hub, name)).catch(() => queueInfo(hub, name)));
    counts.push(queue ? unreadIn(queue, facts.get(name), state.first_seq) : 0);
  }
  return counts;
}

import { AckPolicy, DeliverPolicy, type ConsumerInfo, type JsMsg, type MsgRequest } from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import { setTimeout as delay } from 'node:timers/promises';
import { Scope } from '../home/waiting.js';
import { newId } from '../protocol/envelope.js';
import { unreachable } from './failures.js';
import type { Hub } from './hub.js';

/** One message of a stream. */
export interface Stored {
  seq: number;
  subject: string;
  /** When the hub stored it, in milliseconds by the hub's clock. */
  time: number;
  data: Uint8Array;
}

/** Bounds what a slow reader holds in memory. */
const PAGE_MESSAGES = 128;
const PAGE_WAIT_MS = 20_000;
const HEARTBEAT_MS = 5000;
const PLACEMENT_MS = 300;
/** A reader blocked for longer, such as by a pager, loses its temporary consumer and says so. */
const IDLE_CONSUMER_MS = 5 * 60_000;

export function toStored(message: JsMsg): Stored {
  return { seq: message.seq, subject: message.subject, time: message.info.timestampNanos / 1e6, data: message.data };
}

/** RFC 3339 with its digits below a millisecond, which order a claim and a message stored just after it. */
export function parseHubTime(timestamp: string): number {
  return Date.parse(timestamp) + Number(`0.${/\.\d{3}(\d+)/.exec(timestamp)?.[1] ?? 0}`);
}

/** Read from the stream's leader, so never stale. */
export async function getStored(hub: Hub, stream: string, query: MsgRequest | { seq: number; next_by_subj: string }): Promise<Stored | undefined> {
  const found = await hub.jsm.streams.getMessage(stream, query);
  return found ? { seq: found.seq, subject: found.subject, time: parseHubTime(found.timestamp), data: found.data } : undefined;
}

/** From the server's index: reads no message. */
export async function countSubjects(hub: Hub, stream: string, filter: string): Promise<Record<string, number>> {
  return (await hub.jsm.streams.info(stream, { subjects_filter: filter })).state.subjects ?? {};
}

export async function listSubjects(hub: Hub, stream: string, filter: string): Promise<string[]> {
  return Object.keys(await countSubjects(hub, stream, filter));
}

/**
 * A new consumer's messages, in order and with none missing, or an error.
 * With `untilEnd` it stops at the last one stored; otherwise it waits for more.
 */
export async function* feed(hub: Hub, info: ConsumerInfo, options: { untilEnd?: boolean; signal?: AbortSignal }): AsyncGenerator<JsMsg> {
  if (options.untilEnd && info.num_pending === 0) return;
  const consumer = hub.js.consumers.getConsumerFromInfo(info);
  const gap = (): Error => unreachable(hub.address, 'messages were lost on the way');
  const scope = new Scope(hub.lost, options.signal);
  let received = 0;
  try {
    for (;;) {
      scope.signal.throwIfAborted();
      const page = await consumer.fetch({ max_messages: PAGE_MESSAGES, expires: PAGE_WAIT_MS, idle_heartbeat: HEARTBEAT_MS });
      const stop = (): void => page.stop();
      scope.signal.addEventListener('abort', stop);
      if (scope.signal.aborted) stop();
      const before = received;
      for await (const message of page) {
        if (message.info.deliverySequence !== ++received) throw gap();
        yield message;
        if (options.untilEnd && message.info.pending === 0) return;
      }
      scope.signal.removeEventListener('abort', stop);
      scope.signal.throwIfAborted();
      if (received - before === PAGE_MESSAGES) continue;
      const now = await consumer.info();
      if (now.delivered.consumer_seq !== received) throw gap();
      if (options.untilEnd && now.num_pending === 0) return;
    }
  } finally {
    scope.close();
  }
}

/** A temporary consumer, which leaves no trace on the hub. */
export class Reader {
  private constructor(
    private readonly hub: Hub,
    private readonly info: ConsumerInfo,
  ) {}

  static async open(hub: Hub, stream: string, filter: string, startSeq = 1): Promise<Reader> {
    const start = { deliver_policy: DeliverPolicy.StartSequence, opt_start_seq: startSeq };
    const config = { filter_subject: filter, ack_policy: AckPolicy.None, mem_storage: true, num_replicas: 1, inactive_threshold: nanos(IDLE_CONSUMER_MS) };
    const add = async (): Promise<Reader> => new Reader(hub, await hub.jsm.consumers.add(stream, { ...config, ...start, name: `read_${newId()}` }));
    if (!hub.nc.info?.cluster) return add();
    // For minutes after a node dies, a cluster may place a consumer on it, and then never answers. Each try is placed anew.
    const tries: Promise<Reader>[] = [];
    let first: Reader | undefined;
    try {
      while (!first) {
        tries.push(add());
        first = await Promise.race([...tries, delay(PLACEMENT_MS, undefined, { ref: false })]);
      }
      return first;
    } finally {
      for (const other of tries) other.then((reader) => reader === first || reader.close(), () => undefined);
    }
  }

  /** How many messages matched when it was opened. */
  get count(): number {
    return this.info.num_pending;
  }

  async *messages(options: { untilEnd?: boolean; signal?: AbortSignal }): AsyncGenerator<Stored> {
    try {
      for await (const message of feed(this.hub, this.info, options)) yield toStored(message);
    } finally {
      this.close();
    }
  }

  async all(beforeSeq = Infinity): Promise<Stored[]> {
    const found: Stored[] = [];
    for await (const stored of this.messages({ untilEnd: true })) {
      if (stored.seq >= beforeSeq) break;
      found.push(stored);
    }
    return found;
  }

  close(): void {
    // Not awaited: the hub removes an idle consumer by itself if this is lost.
    this.hub.jsm.consumers.delete(this.info.stream_name, this.info.name).catch(() => undefined);
  }
}

/**
 * The matching messages, newest first. JetStream reads only forwards, so this reads windows of about
 * `wanted` messages back from the end, and costs the same however much older mail there is.
 */
export async function* backwards(hub: Hub, stream: string, filter: string, wanted: number): AsyncGenerator<Stored> {
  const size = Math.max(wanted, 16);
  const whole = await Reader.open(hub, stream, filter);
  if (whole.count <= size * 2) {
    yield* (await whole.all()).reverse();
    return;
  }
  whole.close();
  const { state } = await hub.jsm.streams.info(stream);
  let end = state.last_seq + 1;
  let span = Math.ceil(((end - state.first_seq) * size * 1.5) / whole.count);
  for (let taken = 0; end > state.first_seq && taken < whole.count; ) {
    const start = Math.max(state.first_seq, end - span);
    const window = await Reader.open(hub, stream, filter, start);
    const inWindow = window.count - taken;
    if (inWindow > (size + taken) * 8 && span > size * 8) {
      // Mail comes in bursts, and this window caught one.
      window.close();
      span = Math.ceil(span / 4);
      continue;
    }
    const found = await window.all(end);
    yield* found.reverse();
    taken += found.length;
    end = start;
    span *= 2;
  }
}

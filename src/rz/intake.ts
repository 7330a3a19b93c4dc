import { AckPolicy, type Consumer, type JsMsg } from '@nats-io/jetstream';
import { createHash } from 'node:crypto';
import { abortable } from '../home/waiting.js';
import type { Hub } from '../hub/hub.js';
import { RZ, unreadableSubject } from '../hub/layout.js';
import { findMessage } from '../mail/lookup.js';
import { publish, publishOnce } from '../mail/publish.js';
import { recordReply } from '../mail/receipts.js';
import { idFromBytes, idSchema, textOf } from '../protocol/envelope.js';
import { hasCode } from '../protocol/errors.js';
import { byteLength } from '../protocol/typed-line.js';
import type { Machine } from '../registry/machine.js';
import { removeRzEntry, writeRzEntry, type RzAgent } from './registry.js';
import { ensureRzStream, fromRz } from './wire.js';

/** Also how often the agent's entry in rz's registry is renewed. */
const WAIT_MS = 30_000;

/**
 * Moves what rz publishes for an agent into its agx mailbox, marked unverified.
 * From there the one receive loop delivers it, and `inbox`, `read` and `reply` work on it.
 */
export class RzIntake {
  private readonly since = Date.now();

  constructor(
    private readonly machine: Machine,
    private readonly agent: Omit<RzAgent, 'online'>,
  ) {}

  /** The stream also catches rz's plain publishes. */
  async enrol(hub: Hub): Promise<void> {
    await ensureRzStream(hub, this.agent.name);
    await writeRzEntry(hub, this.agent, this.since);
  }

  withdraw(hub: Hub): Promise<void> {
    return removeRzEntry(hub, this.agent.name);
  }

  /** A work queue allows one consumer, so one that rz made for this name is taken over, with its place. */
  private async consumer(hub: Hub): Promise<Consumer> {
    const stream = RZ.stream(this.agent.name);
    const [existing] = await hub.jsm.consumers.list(stream).next();
    const info = existing ?? (await hub.jsm.consumers.add(stream, { durable_name: RZ.consumer(this.agent.name), ack_policy: AckPolicy.Explicit }));
    return hub.js.consumers.getConsumerFromInfo(info);
  }

  async run(hub: Hub, signal: AbortSignal): Promise<never> {
    for (;;) {
      await this.enrol(hub);
      const consumer = await this.consumer(hub);
      for (const renewAt = Date.now() + WAIT_MS; Date.now() < renewAt; ) {
        // One at a time: messages fetched ahead and lost in a crash would come back after later ones.
        const page = await consumer.fetch({ max_messages: 1, expires: WAIT_MS });
        const taking = async (): Promise<void> => {
          for await (const message of page) await this.take(hub, message);
        };
        await abortable(taking(), signal).finally(() => page.stop());
      }
    }
  }

  private async take(hub: Hub, message: JsMsg): Promise<void> {
    const to = this.agent.name.toLowerCase();
    // The same on every try, so that a crash before the acknowledgement stores nothing twice.
    const uniqueId = idFromBytes(createHash('sha256').update(`${message.seq} ${message.info.timestampNanos}`).digest());
    const envelope = fromRz(message.data, uniqueId, { to, machine: await this.machine.label(hub) });
    const refuse = (): Promise<unknown> => publishOnce(hub, unreadableSubject(to, uniqueId), message.data.subarray(0, 256));
    if (!envelope || byteLength(textOf(envelope.kind)) > this.machine.home.config.max_text_bytes) await refuse();
    else {
      const ref = idSchema.safeParse(envelope.ref).data;
      const parent = ref === undefined ? undefined : await findMessage(hub, this.machine, ref, [{ to: envelope.from, from: to }]);
      await publish(hub, this.machine.key.sign({ ...envelope, thread: parent?.message.thread })).catch((error: unknown) => {
        // Too large once wrapped. On a full hub this fails too, and the message stays with rz.
        if (!hasCode(error, 'refused')) throw error;
        return refuse();
      });
      if (parent?.envelope?.rz?.direction === 'out') await recordReply(hub, parent);
    }
    await message.ackAck();
  }
}

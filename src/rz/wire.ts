import { RetentionPolicy, StorageType } from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import * as z from 'zod/mini';
import { API, ignoring } from '../hub/failures.js';
import type { Hub } from '../hub/hub.js';
import { RZ } from '../hub/layout.js';
import { checkPayload } from '../mail/publish.js';
import { buildEnvelope, ID_LENGTH, kindSchema, type Envelope } from '../protocol/envelope.js';
import { AgxError } from '../protocol/errors.js';
import { decodeLine, PREFIX } from '../protocol/line.js';
import { isName, nameFrom } from '../protocol/names.js';
import { toMilliseconds } from './registry.js';

const rzSchema = z.object({ id: z.string().check(z.maxLength(128)), from: z.string(), ref: z.nullish(z.string()), kind: kindSchema, ts: z.number() });

/** Creates a name's stream as rz's senders do, unless it is there. */
export async function ensureRzStream(hub: Hub, name: string): Promise<void> {
  const existing = await hub.jsm.streams.info(RZ.stream(name)).catch(ignoring(API.streamNotFound));
  if (existing && !existing.config.subjects.includes(RZ.subject(name))) {
    throw new AgxError('refused', `rz's stream ${RZ.stream(name)} belongs to another name (${existing.config.subjects.join(', ')}): choose a different name`);
  }
  const config = { subjects: [RZ.subject(name)], retention: RetentionPolicy.Workqueue, storage: StorageType.File, max_age: nanos(7 * 86_400_000), max_bytes: 50 * 1024 * 1024 };
  if (!existing) await hub.jsm.streams.add({ name: RZ.stream(name), ...config }).catch(ignoring(API.streamNameInUse));
}

/** `answering` gives the id by which rz knows the message that this one answers. */
export async function publishToRz(hub: Hub, name: string, { id, from, ref, kind, ts }: Envelope, answering?: Envelope): Promise<void> {
  const line = Buffer.from(PREFIX + JSON.stringify({ id, from, to: name, ref: answering?.rz?.id ?? ref, kind, ts }));
  checkPayload(hub, line);
  await ensureRzStream(hub, name);
  await hub.js.publish(RZ.subject(name), line, { msgID: id });
}

/** What rz published as an envelope of ours, or undefined if it is none. rz's ids can repeat, so `uniqueId` completes them. */
export function fromRz(data: Uint8Array, uniqueId: string, own: { to: string; machine: string }): Envelope | undefined {
  try {
    const { id, from, ref, kind, ts } = rzSchema.parse(decodeLine(new TextDecoder('utf-8', { fatal: true }).decode(data).trim()));
    const sender = isName(from) ? from : nameFrom(from, 'rz');
    const ourId = ((/^[0-9a-z]{1,8}/.exec(id)?.[0] ?? '') + uniqueId).slice(0, ID_LENGTH);
    return buildEnvelope({ ...own, id: ourId, from: sender.toLowerCase(), ref: ref || undefined, kind, ts: toMilliseconds(ts), rz: { direction: 'in', id, from: sender } });
  } catch {
    return undefined;
  }
}

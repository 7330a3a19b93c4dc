import { DiscardPolicy, RetentionPolicy, StorageType, type JetStreamManager, type StreamConfig, type StreamInfo } from '@nats-io/jetstream';
import { Kvm } from '@nats-io/kv';
import { nanos, type NatsConnection } from '@nats-io/transport-node';
import type { Config } from '../home/config.js';
import { newId } from '../protocol/envelope.js';
import { AgxError } from '../protocol/errors.js';
import { API, ignoring } from './failures.js';
import { ALL_MAIL, BUCKETS, bucketStream, LAYOUT_VERSION, MAIL_STREAM, type BucketName } from './layout.js';

const DEFAULT_RETENTION_MS = 30 * 86_400_000;
/** A presence key lives this long by the hub's clock, and a temporary name with it. */
const PRESENCE_TTL_MS = 10 * 60_000;
/** The most that KV keeps. A name's past holders tell who held it when a message was stored. */
const NAME_HISTORY = 64;
/** JetStream's errors for more replicas than there are nodes. */
const TOO_FEW_PEERS = [10005, 10074];
const NEEDS_MAX_BYTES = [10113];

/** The mail stream's description carries the layout's version, and an epoch that changes if the stream is made anew. */
export function epochOf({ config }: StreamInfo): string {
  const [, version, epoch] = /^agx layout (\d+)(?: epoch (\w+))?/.exec(config.description ?? '') ?? [];
  if (Number(version) > LAYOUT_VERSION) {
    throw new AgxError('refused', `this hub holds data from a newer agx (layout ${version}), which was left untouched: upgrade agx`);
  }
  if (!epoch) throw new AgxError('refused', `the hub has a stream ${MAIL_STREAM} that agx did not make: rename it, or use another account`);
  return epoch;
}

function mailLimits({ retention = DEFAULT_RETENTION_MS, max_bytes = -1 }: Config['hub']): Partial<StreamConfig> {
  return { max_age: nanos(retention), max_bytes, duplicate_window: nanos(Math.min(retention, 1000)) };
}

async function create(nc: NatsConnection, jsm: JetStreamManager, settings: Config['hub'], replicas: number, bucketBytes?: number): Promise<void> {
  const options = { machines: {}, names: { history: NAME_HISTORY }, presence: { ttl: PRESENCE_TTL_MS }, receipts: { ttl: settings.retention ?? DEFAULT_RETENTION_MS } };
  const kvm = new Kvm(nc);
  for (const bucket of Object.keys(BUCKETS) as BucketName[]) {
    await kvm.create(BUCKETS[bucket], { ...options[bucket], replicas, max_bytes: bucketBytes ?? -1 }).catch(ignoring(API.streamNameInUse));
  }
  // Last, because a mail stream tells every later command that the rest is there.
  await jsm.streams
    .add({
      name: MAIL_STREAM,
      description: `agx layout ${LAYOUT_VERSION} epoch ${newId().slice(0, 8)}`,
      subjects: [ALL_MAIL],
      storage: StorageType.File,
      retention: RetentionPolicy.Limits,
      discard: DiscardPolicy.New,
      deny_delete: true,
      deny_purge: true,
      num_replicas: replicas,
      ...mailLimits(settings),
    })
    .catch(ignoring(API.streamNameInUse));
}

/** Some accounts take only streams that have a size limit. */
async function createWithinLimits(nc: NatsConnection, jsm: JetStreamManager, settings: Config['hub'], replicas: number): Promise<void> {
  if (await create(nc, jsm, settings, replicas).then(() => true, ignoring(NEEDS_MAX_BYTES))) return;
  if (!settings.max_bytes) throw new AgxError('refused', 'this NATS account wants a size limit on every stream: set max_bytes under [hub] in config.toml. agx then reserves twice that');
  await create(nc, jsm, settings, replicas, Math.ceil(settings.max_bytes / Object.keys(BUCKETS).length));
}

/** Creates whatever is missing. Safe to run from many processes at once. */
export async function provision(nc: NatsConnection, jsm: JetStreamManager, settings: Config['hub']): Promise<void> {
  if (settings.replicas || !nc.info?.cluster) return createWithinLimits(nc, jsm, settings, settings.replicas ?? 1);
  const created = await createWithinLimits(nc, jsm, settings, 3).then(() => true, ignoring(TOO_FEW_PEERS));
  if (!created) await createWithinLimits(nc, jsm, settings, 1);
}

/** Applies limits that were configured after the hub was made. */
export async function applyLimits(jsm: JetStreamManager, settings: Config['hub']): Promise<void> {
  const limits = mailLimits(settings);
  await jsm.streams.update(MAIL_STREAM, limits);
  await jsm.streams.update(bucketStream('receipts'), { max_age: limits.max_age, duplicate_window: limits.duplicate_window });
}

import * as z from 'zod/mini';
import { Bucket } from './bucket.js';
import type { Hub } from './hub.js';
import { perHub } from './per-hub.js';
import { MAIL_STREAM, presenceKey } from './layout.js';
import { parseHubTime } from './streams.js';

const RECHECK_MS = 60_000;
const ticks = new Bucket('presence', z.object({}));

async function readClock(hub: Hub): Promise<number> {
  const { ts } = await hub.jsm.streams.info(MAIL_STREAM);
  if (ts) return parseHubTime(ts);
  // Before 2.10, a server tells its time only by stamping what it stores.
  const key = presenceKey('clock', 'now');
  await ticks.put(hub, key, {});
  return (await ticks.get(hub, key))?.time ?? Date.now();
}

const readings = perHub((): { takenAt: number; offset?: Promise<number> } => ({ takenAt: 0 }));

/** The hub's time, so that expiry and ages do not depend on this machine's clock. */
export async function hubNow(hub: Hub): Promise<number> {
  const reading = readings(hub);
  if (!reading.offset || Math.abs(Date.now() - reading.takenAt) > RECHECK_MS) {
    reading.takenAt = Date.now();
    reading.offset = readClock(hub).then((time) => time - Date.now());
    reading.offset.catch(() => (reading.offset = undefined));
  }
  return (await reading.offset) + Date.now();
}

// A recipient checks each sender's name. Asking the hub every time would double a message's cost, so an answer
// is kept for as long as no write to that name is overheard.
import { Scope } from '../home/waiting.js';
import { overhear } from '../hub/answering.js';
import type { Hub } from '../hub/hub.js';
import { bucketSubject } from '../hub/layout.js';
import { perHub } from '../hub/per-hub.js';
import { nameToken } from '../protocol/names.js';
import { claimEntry, type ClaimEntry } from './claims.js';

const KEEP_MS = 60_000;
/** A write is overheard before it is stored, so answers are not kept for this long after a watch begins or hears one. */
const WRITE_MS = 250;

interface Watch {
  lookup?: Promise<ClaimEntry | undefined>;
  writtenAt: number;
}

const watches = perHub(() => new Map<string, Watch>());

function watchOf(hub: Hub, name: string): Watch {
  const known = watches(hub).get(name);
  if (known) return known;
  const [watch, life]: [Watch, Scope] = [{ writtenAt: performance.now() }, new Scope(hub.lost)];
  overhear(hub, bucketSubject('names', nameToken(name)), life.signal, () => Object.assign(watch, { lookup: undefined, writtenAt: performance.now() }));
  watches(hub).set(name, watch);
  setTimeout(() => (watches(hub).delete(name), life.close()), KEEP_MS).unref();
  return watch;
}

/** The name's record as of now. Messages that arrive together always share one lookup. */
export function currentClaim(hub: Hub, name: string): Promise<ClaimEntry | undefined> {
  const watch = watchOf(hub, name);
  if (watch.lookup) return watch.lookup;
  const lookup = (watch.lookup = claimEntry(hub, name));
  const forget = (): void => void (watch.lookup === lookup && (watch.lookup = undefined));
  // Only one server passes a write and later mail on in their order.
  if (hub.nc.info?.cluster || performance.now() - watch.writtenAt < WRITE_MS) setImmediate(forget);
  lookup.catch(forget);
  return lookup;
}

import type { Hub } from './hub.js';

/** State that is valid for one connection, and is dropped with it. */
export function perHub<T>(make: (hub: Hub) => T): (hub: Hub) => T {
  const made = new WeakMap<Hub, T>();
  return (hub) => {
    if (!made.has(hub)) made.set(hub, make(hub));
    return made.get(hub) as T;
  };
}

/** Shares one lookup among all callers on a connection; a failed one is tried again. */
export function oncePerHub<T>(look: (hub: Hub) => Promise<T>): (hub: Hub) => Promise<T> {
  const shared = sharedLookup((hub) => look(hub), Infinity);
  return (hub) => shared(hub, '');
}

/** Shares each key's lookup among the callers that come within `keepMs` of its answer. */
export function sharedLookup<T>(look: (hub: Hub, key: string) => Promise<T>, keepMs: number): (hub: Hub, key: string) => Promise<T> {
  const lookups = perHub(() => new Map<string, Promise<T>>());
  return (hub, key) => {
    const known = lookups(hub);
    let lookup = known.get(key);
    if (!lookup) {
      const forget = (): boolean => known.delete(key);
      known.set(key, (lookup = look(hub, key)));
      lookup.then(() => (keepMs === 0 ? forget() : keepMs < Infinity && setTimeout(forget, keepMs).unref()), forget);
    }
    return lookup;
  };
}

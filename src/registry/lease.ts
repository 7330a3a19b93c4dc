import type { Unlock } from '../home/lock.js';
import { pause } from '../home/waiting.js';
import type { Hub } from '../hub/hub.js';
import { oncePerHub } from '../hub/per-hub.js';
import { claimName, releaseTemporary, type Claim } from './claims.js';
import { holdLocally } from './local-hold.js';
import type { Machine } from './machine.js';
import { answerProbes, markSeen, type Activity } from './presence.js';

/** Well inside the ten minutes that a temporary name outlives its last sighting. */
const HEARTBEAT_MS = 60_000;

export type Terms = Omit<Claim, 'machine'>;

/**
 * A running agent's hold on its name. The claim on the hub keeps other machines out, and a lock in
 * the home keeps other processes out; a crash frees the lock, so a restart gets the name at once.
 */
export class Lease {
  private readonly unlock: Unlock;
  private readonly ended = new AbortController();

  constructor(
    private readonly machine: Machine,
    readonly terms: Terms,
    private readonly describe: () => Promise<Activity & { cwd: string }>,
  ) {
    this.unlock = holdLocally(machine.home, terms.name, 'agent');
  }

  /** Claims the name and goes online, once on each connection. */
  readonly establish = oncePerHub(async (hub) => {
    const machine = await this.machine.label(hub);
    await claimName(hub, { ...this.terms, machine });
    this.ended.signal.throwIfAborted();
    answerProbes(hub, this.terms.name, async () => ({ ...(await this.describe()), machine, pid: process.pid }), this.ended.signal);
    await hub.nc.flush();
  });

  /** Keeps the name seen until `signal` aborts. */
  async keep(hub: Hub, signal: AbortSignal): Promise<never> {
    for (;;) {
      await markSeen(hub, this.terms.name);
      await this.machine.makeContact(hub, await this.machine.label(hub));
      await pause(HEARTBEAT_MS, signal);
      signal.throwIfAborted();
    }
  }

  /** Goes offline, and returns whether that freed the name. */
  async resign(hub: Hub): Promise<boolean> {
    this.ended.abort();
    return releaseTemporary(hub, this.terms.name, await this.machine.label(hub));
  }

  dispose(): void {
    this.ended.abort();
    this.unlock();
  }
}

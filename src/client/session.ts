import { Home } from '../home/home.js';
import type { Hub } from '../hub/hub.js';
import { Link } from '../hub/link.js';
import { oncePerHub, sharedLookup } from '../hub/per-hub.js';
import type { Progress } from '../hub/server-binary.js';
import { chooseTarget } from '../hub/target.js';
import { Outbox } from '../mail/outbox.js';
import { parseName } from '../protocol/names.js';
import { vacantOrOwn } from '../registry/claims.js';
import { Machine } from '../registry/machine.js';
import { personName } from '../registry/person.js';

/** How long a busy sender goes by an earlier look at the registry. Recipients always check for themselves. */
export const REGISTRY_CACHE_MS = 1000;

export interface SessionOptions {
  as?: string;
  hub?: string;
  home?: string;
  env?: NodeJS.ProcessEnv;
  progress?: Progress;
  /** Hears of a bad config file, which then counts as empty. */
  onBadConfig?: (problem: string) => void;
}

export interface Identity {
  name: string;
  machine: string;
}

export function callerFrom(env: NodeJS.ProcessEnv, flag?: string): string | undefined {
  const name = flag ?? (env.AGX_NAME || env.RZ_AGENT_NAME || undefined);
  return name === undefined ? undefined : parseName(name);
}

/** A caller on a machine, with a link to a hub. Every operation of the client takes one. */
export class Session {
  private constructor(
    readonly link: Link,
    readonly machine: Machine,
    /** Undefined for the person. */
    readonly caller: string | undefined,
  ) {}

  /** Does not connect: the first operation does. */
  static async open({ as, hub, home: dir, env = process.env, progress, onBadConfig }: SessionOptions): Promise<Session> {
    const caller = callerFrom(env, as);
    const home = await Home.open(env, dir, onBadConfig);
    return new Session(new Link(home, chooseTarget(home, hub, progress)), new Machine(home), caller);
  }

  get home(): Home {
    return this.machine.home;
  }

  get outbox(): Outbox {
    return new Outbox(this.link);
  }

  /** rz cannot log in to a managed hub, so only the user's own NATS is searched for it. */
  get mayHaveRz(): boolean {
    return this.link.target.kind === 'own';
  }

  /** Another caller on the same link. */
  as(name: string | undefined): Session {
    return name === this.caller ? this : new Session(this.link, this.machine, name);
  }

  private readonly person = oncePerHub(async (hub) => personName(hub, await this.machine.label(hub), this.home.env));
  private readonly checkName = sharedLookup(async (hub, name) => vacantOrOwn(hub, name, await this.machine.label(hub)), REGISTRY_CACHE_MS);

  /** Refuses a name that another machine holds. */
  async identity(hub: Hub): Promise<Identity> {
    const machine = await this.machine.label(hub);
    if (this.caller === undefined) return { name: await this.person(hub), machine };
    await this.checkName(hub, this.caller);
    return { name: this.caller, machine };
  }

  me(signal?: AbortSignal): Promise<Identity> {
    return this.link.use((hub) => this.identity(hub), { signal });
  }

  /** Runs `work` on the hub as the caller. */
  use<T>(work: (hub: Hub, me: Identity) => Promise<T>, signal?: AbortSignal): Promise<T> {
    return this.link.use(async (hub) => work(hub, await this.identity(hub)), { signal });
  }

  close(): Promise<void> {
    return this.link.close();
  }
}

import type { Home } from '../home/home.js';
import { fingerprint } from '../home/machine-key.js';
import { hubNow } from '../hub/clock.js';
import { dial } from '../hub/hub.js';
import { MAIL_STREAM } from '../hub/layout.js';
import { isServing, managedAddress, readState } from '../hub/managed-state.js';
import type { Target } from '../hub/target.js';
import { hasCode } from '../protocol/errors.js';
import { listMachines } from '../registry/machine-list.js';
import { listAgents } from './agents.js';
import type { Identity, Session } from './session.js';

export interface Whoami extends Identity {
  fingerprint: string;
  hub: string;
  home: string;
}

export function whoami(session: Session): Promise<Whoami> {
  return session.use((hub, me) => Promise.resolve({ ...me, fingerprint: fingerprint(session.machine.key.publicKey), hub: hub.address, home: session.home.dir }));
}

export interface MachineInfo {
  machine: string;
  fingerprint: string;
  /** The last contact, by the hub's clock, to within a minute. */
  lastSeen: number;
  status: 'member' | 'left' | 'revoked';
  self: boolean;
}

export function describeMachines(session: Session): Promise<{ machines: MachineInfo[]; now: number }> {
  return session.link.use(async (hub) => {
    const own = await session.machine.label(hub);
    const [listed, now] = await Promise.all([listMachines(hub), hubNow(hub)]);
    return { now, machines: listed.map(({ label, key, seen, gone }) => ({ machine: label, fingerprint: fingerprint(key), lastSeen: seen, status: gone ?? 'member', self: label === own })) };
  });
}

export interface HubStatus {
  running: boolean;
  url: string | null;
  pid: number | null;
  version: string | null;
  managed: boolean;
}

/** Starts nothing. `running` means that the server answered just now. */
export async function hubStatus(home: Home, target: Target): Promise<HubStatus> {
  const managed = target.kind === 'managed';
  const state = managed ? readState(home) : undefined;
  if (managed && !(state && isServing(state))) return { running: false, url: state?.port ? managedAddress(state) : null, pid: null, version: null, managed };
  const endpoint = await target.endpoint(true);
  const nc = await dial(endpoint).catch((error: unknown) => {
    if (!hasCode(error, 'unreachable')) throw error;
  });
  const version = nc?.info?.version ?? null;
  await nc?.close();
  return { running: nc !== undefined, url: endpoint.address, pid: state?.server?.pid ?? null, version, managed };
}

export interface Overview extends Whoami {
  connected: true;
  version: string;
  agents: number;
  online: number;
  unread: number;
  messages: number;
  bytes: number;
}

export async function overview(session: Session): Promise<Overview> {
  const me = await whoami(session);
  const all = await listAgents(session);
  const agents = all.filter(({ type }) => type !== 'person');
  const counts = { agents: agents.length, online: agents.filter(({ online }) => online).length, unread: all.find(({ name }) => name === me.name)?.unread ?? 0 };
  return session.link.use(async (hub) => {
    const { messages, bytes } = (await hub.jsm.streams.info(MAIL_STREAM)).state;
    return { ...me, connected: true, version: hub.version, ...counts, messages, bytes };
  });
}

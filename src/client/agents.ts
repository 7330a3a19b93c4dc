import { join } from 'node:path';
import * as z from 'zod/mini';
import { listIfPresent, readDisposable, writeRecord } from '../home/files.js';
import type { Hub } from '../hub/hub.js';
import { dropQueue, unreadCounts } from '../mail/queue.js';
import { AgxError } from '../protocol/errors.js';
import { nameOfToken, parseAllowList, parseName } from '../protocol/names.js';
import { absence, allClaims, claimName, claimOf, releaseName, type Claim } from '../registry/claims.js';
import { holderPid } from '../registry/local-hold.js';
import { probe, seenLately, type Live } from '../registry/presence.js';
import { listRzAgents, removeRzEntry } from '../rz/registry.js';
import type { Session } from './session.js';
import type { AgentInfo } from './types.js';

export const agentSchema = z.object({
  name: z.string(),
  machine: z.nullable(z.string()),
  type: z.string(),
  online: z.boolean(),
  state: z.string(),
  permanent: z.boolean(),
  unread: z.number(),
  tags: z.array(z.string()),
  pid: z.nullable(z.number()),
  cwd: z.nullable(z.string()),
}) satisfies z.ZodMiniType<AgentInfo>;

function toInfo({ name, machine, type, permanent, tags }: Claim, live: Live | undefined, unread: number): AgentInfo {
  return { name, machine, type, online: Boolean(live), state: live?.state ?? 'offline', permanent, unread, tags, pid: live?.pid ?? null, cwd: live?.cwd ?? null };
}

async function describeClaims(hub: Hub, claims: Claim[]): Promise<AgentInfo[]> {
  const probed = await Promise.all(
    claims.map(async (claim) => {
      const live = await probe(hub, claim.name);
      return live || claim.permanent || (await seenLately(hub, claim.name)) ? [{ claim, live }] : [];
    }),
  );
  const held = probed.flat();
  const unread = await unreadCounts(hub, held.map(({ claim }) => claim.name));
  return held.map(({ claim, live }, index) => toInfo(claim, live, unread[index] ?? 0));
}

/** Every name that is held, in alphabetical order. */
export function listAgents(session: Session, signal?: AbortSignal): Promise<AgentInfo[]> {
  return session.link.use(async (hub) => {
    const [ours, theirs] = await Promise.all([allClaims(hub).then((claims) => describeClaims(hub, claims)), session.mayHaveRz ? listRzAgents(hub) : []]);
    const rz = theirs.map(({ name, online, permanent, tags }): AgentInfo => {
      return { name: name.toLowerCase(), machine: null, type: 'rz', online, state: online ? 'unknown' : 'offline', permanent, unread: 0, tags, pid: null, cwd: null };
    });
    return [...ours, ...rz.filter(({ name }) => !ours.some((agent) => agent.name === name))].sort((a, b) => (a.name < b.name ? -1 : 1));
  }, { signal });
}

const lastListSchema = z.object({ at: z.number(), agents: z.array(agentSchema) });

/** All that a machine knows which has never listed the hub. */
function runningHere({ home }: Session): { agents: AgentInfo[]; at?: number } | undefined {
  const agents = listIfPresent(home.path('agents')).map(nameOfToken).flatMap((name) => {
    const pid = holderPid(home, name, 'agent');
    return pid === undefined ? [] : { name, machine: null, type: 'unknown', online: true, state: 'unknown', permanent: false, unread: 0, tags: [], pid, cwd: null };
  });
  return agents.length > 0 ? { agents } : undefined;
}

/** As `listAgents`, or while the hub is away its last answer, with `stale` saying why and how old that is. */
export function lastKnownAgents(session: Session): Promise<{ agents: AgentInfo[]; stale?: { error: unknown; at?: number } }> {
  const file = join(session.link.target.dir, 'agents.json');
  const fresh = async (): Promise<{ agents: AgentInfo[] }> => {
    const agents = await listAgents(session);
    try {
      writeRecord(file, { at: Date.now(), agents }, { durable: false });
    } catch {
      // A full disk costs only the fallback.
    }
    return { agents };
  };
  return session.link.useOr(fresh, (error) => {
    const last = readDisposable(file, lastListSchema) ?? runningHere(session);
    if (!last) throw error;
    return { agents: last.agents.map((agent) => ({ ...agent, stale: true })), stale: { error, at: last.at } };
  });
}

function refuseIfRunning(session: Session, name: string): void {
  const pid = holderPid(session.home, name, 'agent');
  if (pid) throw new AgxError('refused', `${name} is running on this machine (pid ${pid}): stop it first`);
}

/** Holds a name for good, with a mailbox and no process. */
export function register(session: Session, wanted: { name?: string; tags: string[]; allow?: string[] }): Promise<AgentInfo> {
  return session.as(wanted.name === undefined ? session.caller : parseName(wanted.name)).use(async (hub, { name, machine }) => {
    const old = await claimOf(hub, name);
    const tags = wanted.tags.length > 0 ? wanted.tags.map((tag) => parseName(tag, 'tag')) : (old?.tags ?? []);
    const claim = await claimName(hub, { name, machine, type: old?.type ?? 'mailbox', permanent: true, tags, allow: wanted.allow ? parseAllowList(wanted.allow) : old?.allow });
    const [unread = 0] = await unreadCounts(hub, [name]);
    return toInfo(claim, await probe(hub, name), unread);
  });
}

/** Frees a name. Its mail stays. `force` frees one held by a machine that is gone. */
export function deregister(session: Session, agent: string, force = false): Promise<string> {
  const name = parseName(agent);
  return session.link.use(async (hub) => {
    const [claim, machine] = await Promise.all([claimOf(hub, name), session.machine.label(hub)]);
    if (!claim) throw absence(name, undefined);
    if (claim.machine === machine) refuseIfRunning(session, name);
    else if (!force || (await probe(hub, name))) {
      throw new AgxError('refused', `${name} is held by machine ${claim.machine}: deregister it there, or with --force if that machine is gone`);
    }
    await releaseName(hub, name, (current) => current.machine === claim.machine);
    await dropQueue(hub, name);
    if (session.mayHaveRz) await removeRzEntry(hub, name);
    return name;
  });
}

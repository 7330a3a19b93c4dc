import { randomBytes } from 'node:crypto';
import { spawnDetached, spawnHelper } from '../home/detach.js';
import { writeAtomic } from '../home/files.js';
import type { Home } from '../home/home.js';
import { withLock } from '../home/lock.js';
import { identify, isRunning, signalProcess, type ProcessId } from '../home/processes.js';
import { poll } from '../home/waiting.js';
import { AgxError } from '../protocol/errors.js';
import type { Address } from './address.js';
import { ensureCertificate } from './certificate.js';
import { Hub } from './hub.js';
import { MANAGED } from './layout.js';
import { hubIsStopped, isHealthy, isServing, logFile, managedEndpoint, readLog, readState, writeState, type ManagedState } from './managed-state.js';
import { liveInvites, readRoster, writeRoster, type Roster } from './members.js';
import { applyLimits } from './provision.js';
import { serverBinary, type Progress } from './server-binary.js';
import { HANDSHAKE_TIMEOUT_S, serverConfig } from './server-config.js';

/** Long enough for a large store to be recovered after a crash. */
const START_TIMEOUT_MS = 120_000;
const STOP_TIMEOUT_MS = 10_000;
/** A reload waits for every TLS handshake that is under way, also for one that a stranger never finishes. */
const RELOAD_TIMEOUT_MS = HANDSHAKE_TIMEOUT_S * 1000 + 2000;

function writeConfig(home: Home, state: ManagedState): string {
  const file = home.path('hub', 'nats-server.conf');
  writeAtomic(file, serverConfig(home, state), { durable: false });
  return file;
}

export async function endServer(server: ProcessId | undefined): Promise<boolean> {
  if (!server || !isRunning(server)) return false;
  signalProcess(server.pid, 'SIGINT');
  signalProcess(server.pid, 'SIGCONT');
  if (!(await poll(() => !isRunning(server), STOP_TIMEOUT_MS))) signalProcess(server.pid, 'SIGKILL');
  await poll(() => !isRunning(server), STOP_TIMEOUT_MS);
  return true;
}

/** Runs the server once. Returns the port it serves on, or its log if it gave up. */
async function launch(home: Home, binary: string, state: ManagedState): Promise<{ server: ProcessId; port?: number; log: string }> {
  const server = identify(await spawnDetached(binary, ['-c', writeConfig(home, state)], { env: { PATH: home.env.PATH }, log: logFile(home) }));
  // Recorded before it is ready: if this process dies now, the next must not start a second server on the same store.
  writeState(home, { ...state, server, ready: false });
  const ready = (): boolean => readLog(home).includes('Server is ready') && readLog(home).includes('client connections on');
  await poll(() => ready() || !isRunning(server), START_TIMEOUT_MS);
  const log = readLog(home);
  if (ready()) return { server, port: Number(/client connections on \S*:(\d+)/.exec(log)?.[1]), log };
  await endServer(server);
  return { server, log };
}

/** An invite is open, and the hub has not been stopped. */
export function expectsJoin(home: Home): boolean {
  return readState(home)?.server !== undefined && liveInvites(readRoster(home)).some(({ used }) => !used);
}

/** Someone must answer an invite for as long as it can be used. */
export async function openDoor(home: Home): Promise<void> {
  if (expectsJoin(home)) await spawnHelper(home, ['door'], MANAGED);
}

async function start(home: Home, binary: string, listen?: Address): Promise<ManagedState> {
  const old = readState(home) ?? { password: randomBytes(24).toString('hex') };
  if (listen) await ensureCertificate(home);
  await endServer(old.server);
  for (let state: ManagedState = { ...old, ...listen, unsynced: undefined }; ; ) {
    const { server, port, log } = await launch(home, binary, state);
    if (port) {
      const started = { ...state, server, port, ready: true };
      const hub = await Hub.open(managedEndpoint(home, started), home.config.hub);
      await applyLimits(hub.jsm, home.config.hub).finally(() => hub.close());
      writeState(home, started);
      await openDoor(home);
      return started;
    }
    // Members know an open hub by its port, so only a private one may move.
    if (state.port && !state.host && log.includes('address already in use')) state = { ...state, port: undefined };
    else if (!state.unsynced && log.includes('sync_interval')) state = { ...state, unsynced: true };
    else {
      // The dead server stays on record, so that running agents go on trying.
      writeState(home, { ...old, ready: false });
      const why = log.trim().split('\n').at(-1)?.replace(/^.*\[(FTL|ERR)\] /, '') || 'it printed nothing';
      const mend = why.includes('in use') ? 'free that port, or choose another' : 'give an address of this machine, or 0.0.0.0,';
      const next = why.includes('listening on port') ? `${mend} with agx hub start --listen HOST:PORT` : `see ${logFile(home)}`;
      throw new AgxError('unreachable', `the managed hub did not start (${why}): ${next}`);
    }
  }
}

export function exclusively<T>(home: Home, work: () => Promise<T>): Promise<T> {
  return withLock(home.path('hub', 'lock'), START_TIMEOUT_MS, work);
}

export interface StartOptions {
  progress?: Progress;
  onlyAfterCrash?: boolean;
  /** Opens the hub to other machines here, from now on. */
  listen?: Address;
}

/** Starts the managed hub unless it runs as asked. Any number of processes may call this at once. */
export async function startManaged(home: Home, { progress, onlyAfterCrash, listen }: StartOptions = {}): Promise<ManagedState> {
  const binary = await serverBinary(home.env, progress);
  return exclusively(home, async () => {
    const state = readState(home);
    const serving = isHealthy(home, state);
    if (state && serving && (!listen || (listen.host === state.host && listen.port === state.port))) return state;
    if (onlyAfterCrash && !state?.server) throw hubIsStopped();
    return start(home, binary, listen).catch(async (error: unknown) => {
      if (serving) await start(home, binary);
      throw error;
    });
  });
}

/** Changes who may log in, and returns once a running server has applied that. One that takes over `patienceMs` is restarted. */
export function changeRoster<T>(home: Home, change: (roster: Roster) => T, patienceMs = RELOAD_TIMEOUT_MS): Promise<T> {
  return exclusively(home, async () => {
    const [roster, state] = [readRoster(home), readState(home)];
    const result = change(roster);
    writeRoster(home, { ...roster, invites: liveInvites(roster) });
    if (!state?.server || !isServing(state)) return result;
    const reloads = (): number => readLog(home).split('Reloaded server configuration').length;
    const before = reloads();
    writeConfig(home, state);
    signalProcess(state.server.pid, 'SIGHUP');
    if (await poll(() => reloads() > before, patienceMs)) return result;
    signalProcess(state.server.pid, 'SIGKILL');
    await start(home, await serverBinary(home.env));
    return result;
  });
}

/** Returns whether it was running. */
export async function stopManaged(home: Home): Promise<boolean> {
  if (!readState(home)) return false;
  return exclusively(home, async () => {
    const state = readState(home);
    const wasRunning = await endServer(state?.server);
    if (state) writeState(home, { ...state, server: undefined, ready: false });
    return wasRunning;
  });
}

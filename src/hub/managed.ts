import { randomBytes } from 'node:crypto';
import { spawnDetached } from '../home/detach.js';
import { readIfPresent, writeAtomic } from '../home/files.js';
import type { Home } from '../home/home.js';
import { withLock } from '../home/lock.js';
import { identify, isRunning, signalProcess, type ProcessId } from '../home/processes.js';
import { poll } from '../home/waiting.js';
import { AgxError } from '../protocol/errors.js';
import { Hub } from './hub.js';
import { isServing, managedEndpoint, readState, writeState, type ManagedState } from './managed-state.js';
import { applyLimits } from './provision.js';
import { serverBinary, type Progress } from './server-binary.js';
import { serverConfig, withoutSync } from './server-config.js';

/** Long enough for a large store to be recovered after a crash. */
const START_TIMEOUT_MS = 120_000;
const STOP_TIMEOUT_MS = 10_000;

async function endServer(server: ProcessId | undefined): Promise<boolean> {
  if (!server || !isRunning(server)) return false;
  signalProcess(server.pid, 'SIGINT');
  signalProcess(server.pid, 'SIGCONT');
  if (!(await poll(() => !isRunning(server), STOP_TIMEOUT_MS))) signalProcess(server.pid, 'SIGKILL');
  await poll(() => !isRunning(server), STOP_TIMEOUT_MS);
  return true;
}

/** Runs the server once. Returns the port it serves on, or its log if it gave up. */
async function launch(home: Home, binary: string, state: ManagedState, config: string): Promise<{ server: ProcessId; port?: number; log: string }> {
  const [configFile, logFile] = [home.path('hub', 'nats-server.conf'), home.path('hub', 'nats-server.log')];
  writeAtomic(configFile, config, { durable: false });
  const server = identify(await spawnDetached(binary, ['-c', configFile], { env: { PATH: home.env.PATH }, log: logFile }));
  // Recorded before it is ready: if this process dies now, the next must not start a second server on the same store.
  writeState(home, { ...state, server, ready: false });
  const readLog = (): string => readIfPresent(logFile) ?? '';
  const ready = (): boolean => readLog().includes('Server is ready') && readLog().includes('client connections on');
  await poll(() => ready() || !isRunning(server), START_TIMEOUT_MS);
  const log = readLog();
  if (ready()) return { server, port: Number(/client connections on \S*:(\d+)/.exec(log)?.[1]), log };
  await endServer(server);
  return { server, log };
}

async function start(home: Home, binary: string): Promise<ManagedState> {
  let state = readState(home) ?? { password: randomBytes(24).toString('hex') };
  await endServer(state.server);
  for (let canSync = true; ; ) {
    const config = serverConfig(home, state);
    const { server, port, log } = await launch(home, binary, state, canSync ? config : withoutSync(config));
    if (port) {
      const started = { ...state, server, port, ready: true };
      const hub = await Hub.open(managedEndpoint(started), home.config.hub);
      await applyLimits(hub.jsm, home.config.hub).finally(() => hub.close());
      return writeState(home, started);
    }
    if (state.port && log.includes('address already in use')) state = { ...state, port: undefined };
    else if (canSync && log.includes('sync_interval')) canSync = false;
    else {
      writeState(home, { ...state, server: undefined, ready: false });
      const why = log.trim().split('\n').at(-1)?.replace(/^.*\[(FTL|ERR)\] /, '') || 'it printed nothing';
      throw new AgxError('unreachable', `the managed hub did not start (${why}): see ${home.path('hub', 'nats-server.log')}`);
    }
  }
}

function exclusively<T>(home: Home, work: () => Promise<T>): Promise<T> {
  return withLock(home.path('hub', 'lock'), START_TIMEOUT_MS, work);
}

/** Starts the managed hub unless it runs. Any number of processes may call this at once. */
export async function startManaged(home: Home, options: { progress?: Progress; onlyAfterCrash?: boolean } = {}): Promise<ManagedState> {
  const binary = await serverBinary(home.env, options.progress);
  return exclusively(home, async () => {
    const state = readState(home);
    if (state && isServing(state)) return state;
    if (options.onlyAfterCrash && !state?.server) throw new AgxError('unreachable', 'the managed hub is stopped: run agx hub start');
    return start(home, binary);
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

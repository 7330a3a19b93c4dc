import { closeSync, openSync, readFileSync, readSync, statfsSync, statSync } from 'node:fs';
import * as z from 'zod/mini';
import { readIfPresent, readRecord, writeRecord } from '../home/files.js';
import type { Home } from '../home/home.js';
import { isRunning, processIdSchema } from '../home/processes.js';
import { AgxError } from '../protocol/errors.js';
import { formatAddress, isWildcard } from './address.js';
import type { Endpoint } from './hub.js';
import { SERVER_NAME } from './layout.js';

export const OWNER = 'owner';
const ROOM_TO_RESTART = 4 * 1024 * 1024;

const stateSchema = z.object({
  password: z.string(),
  /** Set once the hub is open to other machines, which also turns TLS on. */
  host: z.optional(z.string()),
  port: z.optional(z.int()),
  /** The server is older than 2.10, and refuses a configuration that syncs every write. */
  unsynced: z.optional(z.boolean()),
  /** Kept after a crash and cleared by `hub stop`, so that running agents restart the one and respect the other. */
  server: z.optional(processIdSchema),
  ready: z.optional(z.boolean()),
});
export type ManagedState = z.infer<typeof stateSchema>;

export function readState(home: Home): ManagedState | undefined {
  return readRecord(home.path('hub', 'state.json'), stateSchema);
}

export function writeState(home: Home, state: ManagedState): ManagedState {
  writeRecord(home.path('hub', 'state.json'), state);
  return state;
}

export function isServing(state: ManagedState | undefined): boolean {
  return Boolean(state?.ready && state.server && isRunning(state.server));
}

export function hubIsStopped(): AgxError {
  return new AgxError('unreachable', 'the managed hub is stopped: run agx hub start');
}

export function certificateFiles(home: Home): { cert: string; key: string } {
  return { cert: home.path('hub', 'cert.pem'), key: home.path('hub', 'cert-key.pem') };
}

export function logFile(home: Home): string {
  return home.path('hub', 'nats-server.log');
}

export function readLog(home: Home): string {
  return readIfPresent(logFile(home)) ?? '';
}

/** Every command looks here, and strangers' attempts can make an open hub's log long. */
function logTail(home: Home): string {
  const [file, tail] = [logFile(home), Buffer.alloc(16 * 1024)];
  const size = statSync(file, { throwIfNoEntry: false })?.size;
  if (!size) return '';
  const fd = openSync(file, 'r');
  const length = readSync(fd, tail, 0, tail.length, Math.max(0, size - tail.length));
  closeSync(fd);
  return tail.toString('latin1', 0, length);
}

/** A server whose disk has filled up stores nothing more until it is restarted, which helps once there is room. */
export function isHealthy(home: Home, state: ManagedState | undefined): boolean {
  if (!isServing(state)) return false;
  if (!logTail(home).includes('no space left on device')) return true;
  const { bavail, bsize } = statfsSync(home.dir);
  return bavail * bsize < ROOM_TO_RESTART;
}

export function managedAddress({ host, port = 0 }: ManagedState): string {
  return `${host ? 'tls' : 'nats'}://${formatAddress({ host: !host || isWildcard(host) ? '127.0.0.1' : host, port })}`;
}

export function managedEndpoint(home: Home, state: ManagedState): Endpoint {
  const address = managedAddress(state);
  const tls = state.host ? { ca: readFileSync(certificateFiles(home).cert, 'utf8'), servername: SERVER_NAME } : undefined;
  return { address, ours: true, options: { servers: address.replace(/^\w+:\/\//, ''), user: OWNER, pass: state.password, ...(tls && { tls }) } };
}

import * as z from 'zod/mini';
import { readRecord, writeRecord } from '../home/files.js';
import type { Home } from '../home/home.js';
import { isRunning, processIdSchema } from '../home/processes.js';
import type { Endpoint } from './hub.js';

export const OWNER = 'owner';

const stateSchema = z.object({
  password: z.string(),
  port: z.optional(z.int()),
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

export function managedEndpoint({ port, password }: ManagedState): Endpoint {
  return { address: `nats://127.0.0.1:${port}`, options: { servers: `127.0.0.1:${port}`, user: OWNER, pass: password } };
}

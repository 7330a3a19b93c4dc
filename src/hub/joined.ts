// The hub on another machine that this one has joined.
import { rmSync } from 'node:fs';
import * as z from 'zod/mini';
import { readRecord, writeRecord } from '../home/files.js';
import type { Home } from '../home/home.js';
import { keySchema } from '../home/machine-key.js';
import { nameSchema } from '../protocol/names.js';
import { addressSchema, formatAddress, type Address } from './address.js';
import type { Endpoint } from './hub.js';
import { SERVER_NAME } from './layout.js';
import { nkeyLogin } from './nkey.js';

const joinedSchema = z.object({ address: addressSchema, certificate: z.string(), machine: nameSchema, secret: keySchema });
export type Joined = z.infer<typeof joinedSchema>;

export function readJoined(home: Home): Joined | undefined {
  return readRecord(home.path('joined.json'), joinedSchema);
}

export function writeJoined(home: Home, joined: Joined | undefined): void {
  if (joined) writeRecord(home.path('joined.json'), joined);
  else rmSync(home.path('joined.json'));
}

export function pinnedEndpoint(address: Address, certificate: string, secret: Uint8Array): Endpoint {
  const tls = { ca: certificate, servername: SERVER_NAME };
  return { address: `tls://${formatAddress(address)}`, ours: true, options: { servers: formatAddress(address), tls, authenticator: nkeyLogin(secret) } };
}

export function joinedEndpoint({ address, certificate, machine, secret }: Joined): Endpoint {
  const refusal = `the hub at ${formatAddress(address)} refused access: machine ${machine} has been revoked. Run agx leave, and ask the hub's owner for a new invite`;
  return { ...pinnedEndpoint(address, certificate, Buffer.from(secret, 'base64url')), machine, refusal };
}

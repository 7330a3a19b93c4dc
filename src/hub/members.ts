// Who may log in to the managed hub. The server's configuration is made from this file.
import * as z from 'zod/mini';
import { readRecord, writeRecord } from '../home/files.js';
import type { Home } from '../home/home.js';
import { keySchema } from '../home/machine-key.js';
import { nameSchema } from '../protocol/names.js';

export const nkeySchema = z.string().check(z.regex(/^U[A-Z2-7]{55}$/));

const rosterSchema = z.object({
  /** A revoked member has no `nkey`, and keeps its label. */
  members: z.array(z.object({ label: nameSchema, key: keySchema, nkey: z.optional(nkeySchema) })),
  invites: z.array(z.object({ nkey: nkeySchema, expires: z.number(), used: z.boolean() })),
});
export type Roster = z.infer<typeof rosterSchema>;

export function readRoster(home: Home): Roster {
  return readRecord(home.path('hub', 'members.json'), rosterSchema) ?? { members: [], invites: [] };
}

export function writeRoster(home: Home, roster: Roster): void {
  writeRecord(home.path('hub', 'members.json'), roster);
}

export function liveInvites({ invites }: Roster): Roster['invites'] {
  return invites.filter(({ expires }) => expires > Date.now());
}

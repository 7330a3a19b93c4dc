// The hub's record of its machines: each one's label and public key, and when it last made contact.
import * as z from 'zod/mini';
import { keySchema } from '../home/machine-key.js';
import { Bucket } from '../hub/bucket.js';
import type { Hub } from '../hub/hub.js';
import { contactKey } from '../hub/layout.js';
import { nameSchema, nameToken } from '../protocol/names.js';

const recordSchema = z.object({ label: nameSchema, key: keySchema, gone: z.optional(z.enum(['left', 'revoked'])) });
type MachineRecord = z.infer<typeof recordSchema>;

export const machines = new Bucket('machines', recordSchema);
const contacts = new Bucket('machines', z.object({ label: nameSchema }));

export interface Listed extends MachineRecord {
  /** By the hub's clock. */
  seen: number;
}

export function publishMachine(hub: Hub, record: MachineRecord): Promise<void> {
  return machines.put(hub, nameToken(record.label), record);
}

export function recordContact(hub: Hub, label: string): Promise<void> {
  return contacts.put(hub, contactKey(label), { label });
}

export async function listMachines(hub: Hub): Promise<Listed[]> {
  const [entries, seen] = await Promise.all([machines.list(hub, '*'), contacts.list(hub, contactKey('*'))]);
  const listed = entries.flatMap(({ value, time }) => (value ? { ...value, seen: Math.floor(seen.find((contact) => contact.value?.label === value.label)?.time ?? time) } : []));
  return listed.sort((a, b) => (a.label < b.label ? -1 : 1));
}

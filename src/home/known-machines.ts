import * as z from 'zod/mini';
import { nameToken } from '../protocol/names.js';
import { readRecord, writeRecord } from './files.js';
import type { Home } from './home.js';
import { keySchema } from './machine-key.js';

const pinSchema = z.object({
  key: keySchema,
  /** Replaced keys, which still vouch for mail that the hub stored before `until`. */
  former: z._default(z.array(z.object({ key: keySchema, until: z.number() })), []),
});
export type Pin = z.infer<typeof pinSchema>;

function pinFile(home: Home, label: string): string {
  return home.path('known-machines', `${nameToken(label)}.json`);
}

export function readPin(home: Home, label: string): Pin | undefined {
  return readRecord(pinFile(home, label), pinSchema);
}

/** Pins a key on first sight, and returns the pin that stands. */
export function pinIfNew(home: Home, label: string, key: string): Pin {
  writeRecord(pinFile(home, label), { key }, { exclusive: true });
  return readPin(home, label) ?? { key, former: [] };
}

/** Returns whether the pin changed. */
export function replacePin(home: Home, label: string, key: string, changedAt: number): boolean {
  const old = readPin(home, label);
  if (old?.key === key) return false;
  return writeRecord(pinFile(home, label), { key, former: old ? [...old.former, { key: old.key, until: changedAt }] : [] });
}

import { closeSync, fsyncSync, linkSync, mkdirSync, openSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import * as z from 'zod/mini';
import { newId } from '../protocol/envelope.js';
import { AgxError, hasCode } from '../protocol/errors.js';
import { tryParseJson } from '../protocol/validate.js';

/** The `v` of every record that this release writes, on disk and on the hub. */
export const RECORD_VERSION = 1;

export interface WriteOptions {
  /** Leave an existing file alone, and return false. */
  exclusive?: boolean;
  /** False skips the syncs, for a file that need not survive a power cut. */
  durable?: boolean;
  mode?: number;
}

export function makePrivateDir(dir: string): void {
  mkdirSync(dir, { recursive: true, mode: 0o700 });
}

export function syncPath(path: string): void {
  const fd = openSync(path, 'r');
  try {
    fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
}

/** Readers see the old content or the new, never a part. */
export function writeAtomic(file: string, data: string | Uint8Array, options: WriteOptions = {}): boolean {
  const { exclusive = false, durable = true, mode = 0o600 } = options;
  const draft = `${file}.${newId()}.tmp`;
  try {
    makePrivateDir(dirname(file));
    writeFileSync(draft, data, { mode });
    if (durable) syncPath(draft);
    (exclusive ? linkSync : renameSync)(draft, file);
    if (durable) syncPath(dirname(file));
    return true;
  } catch (error) {
    if (exclusive && hasCode(error, 'EEXIST')) return false;
    if (hasCode(error, 'ENOSPC', 'EDQUOT')) throw new AgxError('refused', `the disk that holds ${dirname(file)} is full: free some space and try again`);
    throw error;
  } finally {
    rmSync(draft, { force: true });
  }
}

export function readIfPresent(file: string): string | undefined {
  try {
    return readFileSync(file, 'utf8');
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR')) return undefined;
    throw error;
  }
}

export function listIfPresent(dir: string): string[] {
  try {
    return readdirSync(dir).filter((entry) => !entry.endsWith('.tmp'));
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return [];
    throw error;
  }
}

const versioned = z.object({ v: z.number() });

/** Undefined for a damaged record. One from a newer release is refused, so that it is never rewritten. */
export function parseRecord<T>(schema: z.ZodMiniType<T>, json: string, where: string): T | undefined {
  const version = tryParseJson(versioned, json)?.v;
  if (version === undefined) return undefined;
  if (version > RECORD_VERSION) throw new AgxError('refused', `${where} was written by a newer agx (format ${version}): upgrade agx`);
  return tryParseJson(schema, json);
}

export function formatRecord(record: object): string {
  return JSON.stringify({ v: RECORD_VERSION, ...record });
}

export function readRecord<T>(file: string, schema: z.ZodMiniType<T>): T | undefined {
  const json = readIfPresent(file);
  if (json === undefined) return undefined;
  const record = parseRecord(schema, json, file);
  if (record === undefined) throw new AgxError('failed', `${file} is damaged: restore it from a backup, or move it away`);
  return record;
}

/** For a record that can be made again: a damaged one counts as missing. */
export function readDisposable<T>(file: string, schema: z.ZodMiniType<T>): T | undefined {
  return parseRecord(schema, readIfPresent(file) ?? '', file);
}

export function writeRecord(file: string, record: object, options?: WriteOptions): boolean {
  return writeAtomic(file, `${formatRecord(record)}\n`, options);
}

const secretSchema = z.object({ secret: z.string() });

/** Made on first use. Processes that race all end up with the winner's. */
export function keptSecret(file: string, make: () => string): string {
  const kept = readRecord(file, secretSchema);
  if (!kept) writeRecord(file, { secret: make() }, { exclusive: true });
  return kept?.secret ?? keptSecret(file, make);
}

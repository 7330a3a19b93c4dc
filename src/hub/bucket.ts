import type * as z from 'zod/mini';
import { formatRecord, parseRecord } from '../home/files.js';
import { API, ignoring } from './failures.js';
import type { Hub } from './hub.js';
import { BUCKETS, bucketStream, bucketSubject, type BucketName } from './layout.js';
import { getStored, listSubjects, Reader, type Stored } from './streams.js';

export interface Entry<T> {
  /** Undefined where the key was deleted or its record is damaged. */
  value: T | undefined;
  revision: number;
  time: number;
}

/**
 * A KV bucket of versioned JSON records. It reads through `streams.ts` rather than the KV client,
 * whose listings end without an error when the link drops, and whose times stop at milliseconds.
 */
export class Bucket<T extends object> {
  constructor(
    private readonly name: BucketName,
    private readonly schema: z.ZodMiniType<T>,
  ) {}

  private entry({ data, seq, time }: Stored): Entry<T> {
    return { value: parseRecord(this.schema, new TextDecoder().decode(data), `a record in ${BUCKETS[this.name]}`), revision: seq, time };
  }

  async get(hub: Hub, key: string): Promise<Entry<T> | undefined> {
    const stored = await getStored(hub, bucketStream(this.name), { last_by_subj: bucketSubject(this.name, key) });
    return stored && this.entry(stored);
  }

  async put(hub: Hub, key: string, value: T): Promise<void> {
    await hub.js.publish(bucketSubject(this.name, key), formatRecord(value));
  }

  /** Writes only if the key is still as `seen`; returns false if someone else wrote first. */
  async swap(hub: Hub, key: string, seen: Entry<T> | undefined, value: T): Promise<boolean> {
    const expect = { lastSubjectSequence: seen?.revision ?? 0 };
    const ack = await hub.js.publish(bucketSubject(this.name, key), formatRecord(value), { expect }).catch(ignoring(API.wrongLastSequence));
    return ack !== undefined;
  }

  /** The latest entry of each matching key, or with `history` all that are kept. Oldest first. */
  async list(hub: Hub, filter: string, options: { history?: boolean } = {}): Promise<Entry<T>[]> {
    const reader = await Reader.open(hub, bucketStream(this.name), bucketSubject(this.name, filter));
    const all = await reader.all();
    const kept = options.history ? all : [...new Map(all.map((stored) => [stored.subject, stored])).values()];
    return kept.map((stored) => this.entry(stored));
  }

  subjects(hub: Hub, filter: string): Promise<string[]> {
    return listSubjects(hub, bucketStream(this.name), bucketSubject(this.name, filter));
  }
}

import type { Hub } from '../hub/hub.js';
import { MAIL_STREAM, mailFilter, parseMailSubject } from '../hub/layout.js';
import { countSubjects, type Stored } from '../hub/streams.js';
import { lastSequence } from './lookup.js';

/** 128 KB, however much mail comes. At 100,000 messages, three in a hundred new ids look seen. */
const BITS = 1 << 20;

function bitsOf(id: string): number[] {
  let [a, b] = [0, 0];
  for (let at = 0; at < id.length; at++) [a, b] = [Math.imul(a ^ id.charCodeAt(at), 0x9e3779b1), Math.imul(b + id.charCodeAt(at), 0x85ebca6b)];
  return [a >>> 12, b >>> 12];
}

/**
 * Spares the hub a lookup for each message: a Bloom filter of a mailbox's ids. It may take a new id
 * for one seen before, which the hub then settles, but never the reverse.
 */
export class SeenIds {
  private readonly filter = new Uint8Array(BITS / 8);
  /** Of the mail that was stored when it was loaded, the ids that are there more than once. */
  private readonly repeated = new Set<string>();

  private constructor(private readonly loadedThrough: number) {}

  static async load(hub: Hub, name: string): Promise<SeenIds> {
    const seen = new SeenIds(await lastSequence(hub));
    const ids = new Set<string>();
    for (const [subject, count] of Object.entries(await countSubjects(hub, MAIL_STREAM, mailFilter({ to: name })))) {
      const { id } = parseMailSubject(subject);
      if (count > 1 || ids.has(id)) seen.repeated.add(id);
      ids.add(id);
      seen.add(id);
    }
    return seen;
  }

  /** Returns whether it seemed to be there. */
  private add(id: string): boolean {
    let wasThere = true;
    for (const bit of bitsOf(id)) {
      const byte = this.filter[bit >> 3] ?? 0;
      wasThere &&= (byte & (1 << (bit & 7))) !== 0;
      this.filter[bit >> 3] = byte | (1 << (bit & 7));
    }
    return wasThere;
  }

  /** Call once for every message of the mailbox from the time of loading on, in order. */
  isSurelyNew({ seq, subject }: Stored): boolean {
    const { id } = parseMailSubject(subject);
    return seq <= this.loadedThrough ? !this.repeated.has(id) : !this.add(id);
  }
}

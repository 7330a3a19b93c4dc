// Mail that the hub does not have yet: one synced file for each message, whose name gives its turn.
import { existsSync, renameSync, rmSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { spawnHelper } from '../home/detach.js';
import { listIfPresent, makePrivateDir, readDisposable, writeAtomic, writeRecord } from '../home/files.js';
import { lockHolder } from '../home/lock.js';
import { MANAGED } from '../hub/layout.js';
import type { Link } from '../hub/link.js';
import { idSchema, kindSchema, lapSchema, type Kind } from '../protocol/envelope.js';
import { hasCode } from '../protocol/errors.js';

/** A message as its sender asked for it. It is signed when it goes out, since only the hub knows whom a reply is for. */
const draftSchema = z.object({
  id: idSchema,
  /** Absent for the person. */
  caller: z.optional(z.string()),
  /** Empty in a reply, and in a timer, which is for its sender. */
  to: z.string(),
  replyTo: z.optional(z.string()),
  ref: z.optional(z.string()),
  kind: kindSchema,
  ts: z.number(),
  subject: z.optional(z.string()),
  ttl: z.optional(z.number()),
  quiet: z.optional(z.boolean()),
  hops: z.optional(z.int()),
  lap: z.optional(lapSchema),
  /** Why it will not be sent. */
  failure: z.optional(z.string()),
});
export type Draft = Omit<z.infer<typeof draftSchema>, 'kind'> & { kind: Kind };

/** `timers` move to `outbox` when their time comes. */
type Tray = 'outbox' | 'timers' | 'failed';

export interface Entry {
  tray: Tray;
  file: string;
  /** Its turn; for a timer, when it is due. */
  stamp: number;
  id: string;
}

let lastStamp = 0;

function removed(file: string): boolean {
  try {
    unlinkSync(file);
    return true;
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return false;
    throw error;
  }
}

/** Any number of processes may empty it at once: each goes in order, and the hub stores an id once. */
export class Outbox {
  constructor(private readonly link: Link) {}

  private entry(tray: Tray, stamp: number, id: string): Entry {
    return { tray, stamp, id, file: join(this.link.target.dir, tray, `${String(stamp).padStart(15, '0')}-${id}.json`) };
  }

  /** In order. */
  list(tray: Tray = 'outbox'): Entry[] {
    const dir = join(this.link.target.dir, tray);
    const names = existsSync(dir) ? listIfPresent(dir).filter((name) => /^\d+-\w+\.json$/.test(name)) : [];
    return names.sort().map((name) => this.entry(tray, parseInt(name), name.slice(name.indexOf('-') + 1, -'.json'.length)));
  }

  /** Later than all that are waiting, even if the clock has gone back. */
  nextStamp(): number {
    return (lastStamp = Math.max(Date.now(), lastStamp + 1, (this.list().at(-1)?.stamp ?? 0) + 1));
  }

  add(tray: Tray, stamp: number, draft: Draft): Entry {
    const entry = this.entry(tray, stamp, draft.id);
    writeRecord(entry.file, draft);
    return entry;
  }

  /** Undefined if it has gone meanwhile. */
  read({ file }: Entry): Draft | undefined {
    return readDisposable(file, draftSchema);
  }

  /** Notes that the hub may have it, and returns whether that was so before. */
  markTried({ file }: Entry): boolean {
    return !writeAtomic(`${file}.tried`, '', { exclusive: true, durable: false });
  }

  /** Undefined if it had gone already. */
  remove({ file }: Entry): { tried: boolean } | undefined {
    return removed(file) ? { tried: removed(`${file}.tried`) } : undefined;
  }

  /** Clears what an attempt left beside an entry that had gone. */
  forget({ file }: Entry): void {
    rmSync(`${file}.tried`, { force: true });
  }

  move(entry: Entry, tray: Tray): void {
    makePrivateDir(join(this.link.target.dir, tray));
    try {
      renameSync(entry.file, this.entry(tray, this.nextStamp(), entry.id).file);
    } catch (error) {
      if (!hasCode(error, 'ENOENT')) throw error;
    }
  }

  get hasWork(): boolean {
    return this.list().length + this.list('timers').length > 0;
  }

  get courierLock(): string {
    return join(this.link.target.dir, 'courier.lock');
  }

  /** Makes sure that a helper process is there to send what waits. */
  async wakeCourier(): Promise<void> {
    const { home, target } = this.link;
    if (this.hasWork && !lockHolder(this.courierLock)) await spawnHelper(home, ['courier'], target.kind === 'managed' ? MANAGED : target.setting);
  }
}

import { closeSync, constants, existsSync, openSync, writeSync } from 'node:fs';
import { uptime } from 'node:os';
import * as z from 'zod/mini';
import { formatRecord, readDisposable } from '../home/files.js';
import type { Home } from '../home/home.js';
import type { Hub } from '../hub/hub.js';
import { MAIL_STREAM } from '../hub/layout.js';
import { getStored, type Stored } from '../hub/streams.js';
import { chainSchema, type Chain } from './chain.js';
import { lastSequence } from './lookup.js';
import { queueInfo } from './queue.js';
import { readCursor } from './receipts.js';

const markSchema = z.object({
  epoch: z.string(),
  /** The last message dealt with. Its subject tells it from another with its number on a restored hub. */
  done: z.int(),
  subject: z.string(),
  /** The last message that the sink may have seen. */
  tried: z.int(),
  /** When the consumer that fed this agent was made. */
  queue: z.string(),
  /** When the machine booted; absent after a clean stop. */
  boot: z.optional(z.number()),
  /** Read by every process that sends as this agent. */
  chain: z.optional(chainSchema),
});
type Mark = z.infer<typeof markSchema>;

/** Every mark overwrites the last in one write of this size, which no crash of the process can tear. */
const MARK_BYTES = 512;
const BOOT_SLACK_S = 10;

function bootTime(): number {
  return Math.round(Date.now() / 1000 - uptime());
}

function markFile(home: Home, name: string): string {
  return home.agentPath(name, 'bookmark.json');
}

export function readChain(home: Home, name: string): Chain | undefined {
  const file = markFile(home, name);
  return existsSync(file) ? readDisposable(file, markSchema)?.chain : undefined;
}

/**
 * An agent's own note of its progress, written around every delivery and never synced. The hub's cursor
 * lags by a write; this makes up the difference after a crash, so that at most the delivery in flight repeats.
 */
export class Bookmark {
  private readonly fd: number;
  private readonly mark: Mark;
  private unwritten?: NodeJS.Immediate;

  constructor(home: Home, private readonly name: string) {
    const file = markFile(home, name);
    this.mark = readDisposable(file, markSchema) ?? { epoch: '', done: 0, subject: '', tried: 0, queue: '' };
    this.fd = openSync(file, constants.O_WRONLY | constants.O_CREAT, 0o600);
  }

  get tried(): number {
    return this.mark.tried;
  }

  /** Where to go on from on this hub. Call before its consumer is replaced. */
  async resume(hub: Hub): Promise<{ cursor: number; done: number }> {
    const { epoch, done, subject, tried, queue, boot } = this.mark;
    const sameHub = epoch === hub.epoch;
    const [cursor, last, oldQueue] = await Promise.all([readCursor(hub, this.name), lastSequence(hub), queueInfo(hub, this.name)]);
    const ahead = sameHub && done > cursor && (await getStored(hub, MAIL_STREAM, { seq: done }))?.subject === subject;
    // After a power cut, or a crash on another machine, anything that the hub handed out may have been delivered.
    const complete = sameHub && queue === oldQueue?.created && (boot === undefined || Math.abs(boot - bootTime()) < BOOT_SLACK_S);
    const handedOut = !complete && oldQueue?.delivered.consumer_seq ? oldQueue.delivered.stream_seq : 0;
    this.write({ epoch: hub.epoch, done: ahead ? done : 0, tried: Math.min(last, Math.max(sameHub ? tried : 0, handedOut)), boot: bootTime() });
    return { cursor, done: ahead ? done : cursor };
  }

  fedBy(queue: string): void {
    this.write({ queue });
  }

  setTried(tried: number, chain = this.mark.chain): void {
    this.write({ tried, chain });
  }

  breakChain(): void {
    if (this.mark.chain) this.write({ chain: undefined });
  }

  /** Written with the next delivery's mark if that follows at once. Until then, a crash repeats this one, flagged. */
  setDone({ seq, subject }: Stored): void {
    Object.assign(this.mark, { done: seq, subject: subject.slice(0, MARK_BYTES / 2) });
    this.unwritten ??= setImmediate(() => {
      try {
        this.write({});
      } catch {
        // The next delivery's write meets the same fault, and reports it.
      }
    });
  }

  private write(change: Partial<Mark>): void {
    clearImmediate(this.unwritten);
    this.unwritten = undefined;
    Object.assign(this.mark, change);
    writeSync(this.fd, formatRecord(this.mark).padEnd(MARK_BYTES), 0);
  }

  close(): void {
    try {
      this.write({ boot: undefined, chain: undefined });
    } finally {
      closeSync(this.fd);
    }
  }
}

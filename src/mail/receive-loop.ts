import { MAX_TIMER_MS, Scope } from '../home/waiting.js';
import type { Hub } from '../hub/hub.js';
import type { Envelope } from '../protocol/envelope.js';
import type { Machine } from '../registry/machine.js';
import { Acknowledger } from './acknowledger.js';
import { Bookmark } from './bookmark.js';
import { chainAfter, isLoop } from './chain.js';
import { DELETED_UNREAD, hasExpired } from './describe.js';
import { Intake, type Arrival } from './intake.js';
import { toMessage } from './message.js';
import { createQueue, dropQueue } from './queue.js';
import { addFact, writeCursor } from './receipts.js';
import type { Letter, Outcome, Sink } from './sink.js';
import { verify, type Policy } from './verify.js';

export interface Recipient {
  name: string;
  policy: Policy;
  sink: Sink;
  answerPing(ping: Letter): Promise<unknown>;
  /** Hears of a message that the loop brake holds, or that has waited long. */
  onHeld(letter: Letter, why: 'loop' | 'long'): void;
  onResumed(): void;
  /** Aborts when the agent shuts down. */
  stop: AbortSignal;
}

type Deliverable = Arrival & { envelope: Envelope };
type Settled = Exclude<Outcome, { status: 'retry' }>;

/** The one way that mail reaches an agent: verified, in order, once, and acknowledged only afterwards. */
export class ReceiveLoop {
  /** The loop brake holds the next message. */
  braking = false;
  private readonly bookmark: Bookmark;
  /** The message that is next, and what tells of it if it waits long. */
  private head?: { id: string; timer: NodeJS.Timeout };
  /** Outcomes that the hub has yet to hear of, by id. A lost connection must not repeat those deliveries. */
  private readonly unreported = new Map<string, Settled>();

  constructor(
    private readonly machine: Machine,
    private readonly recipient: Recipient,
  ) {
    this.bookmark = new Bookmark(machine.home, recipient.name);
  }

  /** Serves one connection, and throws when that ends. */
  async run(hub: Hub, signal: AbortSignal, onFlowing: () => void): Promise<never> {
    const { name, policy } = this.recipient;
    const session = new Scope(signal);
    const acknowledger = new Acknowledger(hub, name, (error) => session.abort(error));
    const intake = new Intake(hub, name, session, (stored, isNew) => verify(hub, this.machine, stored, policy, isNew));
    const pass = (arrival: Arrival): void => {
      intake.arrivals.shift();
      clearTimeout(this.head?.timer);
      intake.facts.forgetThrough(arrival.stored.seq);
      this.bookmark.setDone(arrival.stored);
      acknowledger.through(arrival.handle);
    };
    try {
      await this.open(hub, intake);
      onFlowing();
      for (;;) {
        const [first] = intake.arrivals;
        // A delivery that ended after the session did is still recorded.
        if (!first?.checked || !this.unreported.has(first.envelope?.id ?? '')) session.signal.throwIfAborted();
        if (!first?.checked) await intake.changed.next(session.signal);
        else if (await this.settleWithoutSink(hub, intake, first)) pass(first);
        else if (this.isLooping(intake, first as Deliverable)) await this.brake(intake, first as Deliverable, session.signal);
        else await this.deliver(hub, intake, first as Deliverable);
      }
    } finally {
      await acknowledger.settled();
      session.close();
    }
  }

  /** A person has typed, so what the agent sends next begins a new count. */
  breakChain(): void {
    this.bookmark.breakChain();
  }

  close(): void {
    clearTimeout(this.head?.timer);
    this.bookmark.close();
  }

  private async open(hub: Hub, intake: Intake): Promise<void> {
    const { name } = this.recipient;
    const { cursor, done } = await this.bookmark.resume(hub);
    if (done > cursor) await writeCursor(hub, name, done);
    // A new consumer starts exactly after the cursor, whatever the last one had handed out.
    await dropQueue(hub, name);
    const queue = await createQueue(hub, name, done);
    this.bookmark.fedBy(queue.created);
    await intake.start(queue);
  }

  /** Returns whether the cursor may pass this message, having recorded all that must be known of it first. */
  private async settleWithoutSink(hub: Hub, intake: Intake, arrival: Arrival): Promise<boolean> {
    const { envelope, stored } = arrival;
    const { name } = this.recipient;
    if (!envelope) return true;
    const outcome = this.unreported.get(envelope.id);
    if (outcome) {
      if (outcome.status === 'failed' || outcome.unread) await addFact(hub, name, stored.seq, 'kept');
      if (outcome.status === 'failed') await addFact(hub, name, stored.seq, 'failed', outcome.reason);
      return this.unreported.delete(envelope.id);
    }
    if (intake.facts.has(stored.seq, 'deleted')) await addFact(hub, name, stored.seq, 'failed', DELETED_UNREAD);
    if (intake.isClosed(arrival)) return true;
    if (await hasExpired(hub, envelope, stored.time)) await addFact(hub, name, stored.seq, 'expired');
    else if (envelope.quiet) await addFact(hub, name, stored.seq, 'kept');
    else if (envelope.kind.kind === 'ping') await this.recipient.answerPing(this.letter({ ...arrival, envelope }));
    else return false;
    return true;
  }

  private letter({ envelope, stored }: Deliverable): Letter {
    const message = toMessage({ ...envelope, to: this.recipient.name }, stored.time, { read: false, verified: true, status: 'queued', reason: null });
    return { seq: stored.seq, envelope, message: stored.seq <= this.bookmark.tried ? { ...message, redelivered: true } : message };
  }

  private isLooping(intake: Intake, { envelope, stored }: Deliverable): boolean {
    return isLoop(envelope, stored.time, this.machine.home.config.loop) && !intake.facts.isResumed(stored.seq);
  }

  private async brake(intake: Intake, first: Deliverable, signal: AbortSignal): Promise<void> {
    this.braking = true;
    this.recipient.onHeld(this.letter(first), 'loop');
    while (!signal.aborted && !intake.isClosed(first) && this.isLooping(intake, first)) await intake.changed.next(signal);
    this.braking = false;
    this.recipient.onResumed();
  }

  private watchHead(first: Deliverable): void {
    if (this.head?.id === first.envelope.id) return;
    clearTimeout(this.head?.timer);
    const wait = Math.min(this.machine.home.config.notify.held_after, MAX_TIMER_MS);
    this.head = { id: first.envelope.id, timer: setTimeout(() => this.recipient.onHeld(this.letter(first), 'long'), wait).unref() };
  }

  /** Returns false if the message was read or deleted while the sink was not ready for it. */
  private async awaitSink(intake: Intake, first: Deliverable): Promise<boolean> {
    const wanted = intake.firstIsWanted;
    try {
      if (!intake.isClosed(first)) await this.recipient.sink.ready(this.letter(first), wanted);
    } catch (error) {
      if (!wanted.aborted) throw error;
    }
    return !wanted.aborted && !intake.isClosed(first);
  }

  /** The messages after the first that can go with it: ordinary ones, with nothing in between. */
  private companions(intake: Intake, first: Deliverable): Deliverable[] {
    const { sink } = this.recipient;
    if (!sink.batchSize) return [];
    const run: Deliverable[] = [];
    for (const arrival of intake.arrivals.slice(1)) {
      const { checked, envelope } = arrival;
      if (!checked || !envelope || intake.isClosed(arrival) || envelope.quiet || envelope.ttl !== undefined || envelope.kind.kind === 'ping') break;
      if (this.isLooping(intake, { ...arrival, envelope })) break;
      run.push({ ...arrival, envelope });
    }
    return run.slice(0, sink.batchSize([first, ...run].map((arrival) => this.letter(arrival))) - 1);
  }

  private async deliver(hub: Hub, intake: Intake, first: Deliverable): Promise<void> {
    this.watchHead(first);
    if (!(await this.awaitSink(intake, first)) || (await hasExpired(hub, first.envelope, first.stored.time))) return;
    const rest = this.companions(intake, first);
    const letters: [Letter, ...Letter[]] = [this.letter(first), ...rest.map((arrival) => this.letter(arrival))];
    const triedBefore = this.bookmark.tried;
    const { envelope: last, stored } = rest.at(-1) ?? first;
    this.bookmark.setTried(Math.max(triedBefore, stored.seq), chainAfter(last, stored.time, this.machine.home.config.loop, this.recipient.sink.interactive));
    const outcome = await this.recipient.sink.deliver(letters, this.recipient.stop);
    if (outcome.status !== 'retry') for (const { envelope } of letters) this.unreported.set(envelope.id, outcome);
    else if (!outcome.seen) this.bookmark.setTried(triedBefore);
  }
}

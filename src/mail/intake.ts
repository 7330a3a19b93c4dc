import type { ConsumerInfo, JsMsg } from '@nats-io/jetstream';
import { Scope, Wakeup } from '../home/waiting.js';
import type { Hub } from '../hub/hub.js';
import { feed, toStored, type Stored } from '../hub/streams.js';
import type { Envelope } from '../protocol/envelope.js';
import { isAwaited } from './asking.js';
import { addFact, CLOSING_FACTS, Facts, readFacts, watchReceipts } from './receipts.js';
import { SeenIds } from './seen-ids.js';
import type { Verdict } from './verify.js';

/** How long a reply is left to the command that waits for it, before it is delivered like any other mail. */
const ASKER_GRACE_MS = 2000;

export interface Arrival {
  stored: Stored;
  handle: JsMsg;
  /** Set once it is checked. */
  checked: boolean;
  /** Absent for a message that is never to be delivered. */
  envelope?: Envelope;
}

/** The mail that an agent has fetched on one connection, in order. Each message is checked while earlier ones are delivered. */
export class Intake {
  readonly arrivals: Arrival[] = [];
  readonly facts = new Facts();
  /** Fires when mail is checked or a fact is added. */
  readonly changed = new Wakeup();
  private wanted?: Scope;

  constructor(
    private readonly hub: Hub,
    private readonly name: string,
    private readonly session: AbortController,
    private readonly verify: (stored: Stored, isNew: boolean) => Promise<Verdict>,
  ) {}

  /** Any later failure aborts the session. */
  async start(queue: ConsumerInfo): Promise<void> {
    watchReceipts(this.hub, this.name, this.session.signal, (subject) => {
      this.facts.learn(subject);
      if (this.arrivals[0]?.checked && this.isClosed(this.arrivals[0])) this.wanted?.close();
      this.changed.notify();
    });
    const [seen] = await Promise.all([SeenIds.load(this.hub, this.name), readFacts(this.hub, this.name, '*', this.facts)]);
    this.pump(queue, seen).catch(this.fail);
  }

  /** Read, deleted or refused before its turn. */
  isClosed({ stored, envelope }: Arrival): boolean {
    return !envelope || this.facts.has(stored.seq, ...CLOSING_FACTS, 'failed');
  }

  /** Aborts when the first message is closed, or the session ends. One serves many messages, because making it is slow. */
  get firstIsWanted(): AbortSignal {
    if (!this.wanted || this.wanted.signal.aborted) this.wanted = new Scope(this.session.signal);
    return this.wanted.signal;
  }

  private readonly fail = (error: unknown): void => this.session.abort(error);

  private async pump(queue: ConsumerInfo, seen: SeenIds): Promise<void> {
    for await (const handle of feed(this.hub, queue, { signal: this.session.signal })) {
      const arrival = { stored: toStored(handle), handle, checked: false };
      this.arrivals.push(arrival);
      this.check(arrival, seen.isSurelyNew(arrival.stored)).catch(this.fail);
    }
  }

  private async check(arrival: Arrival, isNew: boolean): Promise<void> {
    const { hub, name, session } = this;
    const { envelope, rejected } = await this.verify(arrival.stored, isNew);
    if (rejected === undefined) {
      // A record of mail that went to rz is not delivered again if the name moves to agx.
      if (envelope.rz?.direction !== 'out') arrival.envelope = envelope;
      const deadline = (await isAwaited(hub, envelope.ref)) ? performance.now() + ASKER_GRACE_MS : 0;
      while (performance.now() < deadline && !this.isClosed(arrival) && !session.signal.aborted) {
        await this.changed.next(session.signal, deadline - performance.now());
      }
    } else if (!this.facts.has(arrival.stored.seq, 'read')) {
      await addFact(hub, name, arrival.stored.seq, 'rejected', rejected);
    }
    arrival.checked = true;
    this.changed.notify();
  }
}

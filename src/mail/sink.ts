import type { Envelope } from '../protocol/envelope.js';
import type { Activity } from '../registry/presence.js';
import type { Message } from './message.js';

/** A verified message on its way into a sink. */
export interface Letter {
  /** Its place in the hub's mail. */
  seq: number;
  envelope: Envelope;
  message: Message;
}

export type Outcome =
  /** `unread` where only a notice was shown. */
  | { status: 'delivered'; unread?: boolean }
  | { status: 'failed'; reason: string }
  /** Still queued. `seen` if the recipient may have had it all the same, which marks the next try as a redelivery. */
  | { status: 'retry'; seen: boolean };

/** Where an agent's mail goes. The receive loop owns verification, order, acknowledgement and receipts. */
export interface Sink {
  /** A person can type here. */
  readonly interactive?: boolean;
  /** Resolves when `next` can be delivered. Throws when `signal` aborts, as when `next` is read meanwhile. */
  ready(next: Letter, signal: AbortSignal): Promise<void>;
  /** How many of the waiting letters go in one delivery. One by default. */
  batchSize?(waiting: Letter[]): number;
  /** `stop` aborts when the agent shuts down, not when the hub is lost. */
  deliver(letters: [Letter, ...Letter[]], stop: AbortSignal): Promise<Outcome>;
  activity(): Activity | Promise<Activity>;
}

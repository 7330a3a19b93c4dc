import type { JsMsg } from '@nats-io/jetstream';
import { Wakeup } from '../home/waiting.js';
import type { Hub } from '../hub/hub.js';
import { writeCursor } from './receipts.js';

/** After a write, the next waits this long for more deliveries to cover... */
const GATHER_MS = 50;
/** ...unless there are this many, which is half of what may be fetched ahead. */
const GATHER_MESSAGES = 64;

/** Moves a mailbox's cursor behind its deliveries. A lone delivery is recorded at once; in a stream, one synced write covers many. */
export class Acknowledger {
  private latest?: JsMsg;
  private count = 0;
  private writing?: Promise<void>;
  private readonly hurry = new Wakeup();
  private isEnding = false;

  constructor(
    private readonly hub: Hub,
    private readonly name: string,
    private readonly onFailure: (error: unknown) => void,
  ) {}

  /** Acknowledges `message` and all before it. */
  through(message: JsMsg): void {
    this.latest = message;
    if (++this.count === GATHER_MESSAGES) this.hurry.notify();
    this.writing ??= this.write().catch(this.onFailure);
  }

  private async write(): Promise<void> {
    for (let message = this.latest; message; message = this.latest) {
      [this.latest, this.count] = [undefined, 0];
      await writeCursor(this.hub, this.name, message.seq);
      message.ack();
      if (this.count < GATHER_MESSAGES && !this.isEnding) await this.hurry.next(undefined, GATHER_MS);
    }
    this.writing = undefined;
  }

  async settled(): Promise<void> {
    this.isEnding = true;
    this.hurry.notify();
    await this.writing;
  }
}

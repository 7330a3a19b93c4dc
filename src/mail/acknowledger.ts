import type { JsMsg } from '@nats-io/jetstream';
import type { Hub } from '../hub/hub.js';
import { writeCursor } from './receipts.js';

/** Moves a mailbox's cursor behind its deliveries. One synced write covers all that were made while the last was under way. */
export class Acknowledger {
  private latest?: JsMsg;
  private writing?: Promise<void>;

  constructor(
    private readonly hub: Hub,
    private readonly name: string,
    private readonly onFailure: (error: unknown) => void,
  ) {}

  /** Acknowledges `message` and all before it. */
  through(message: JsMsg): void {
    this.latest = message;
    this.writing ??= this.write().catch(this.onFailure);
  }

  private async write(): Promise<void> {
    for (let message = this.latest; message; message = this.latest) {
      this.latest = undefined;
      await writeCursor(this.hub, this.name, message.seq);
      message.ack();
    }
    this.writing = undefined;
  }

  async settled(): Promise<void> {
    await this.writing;
  }
}

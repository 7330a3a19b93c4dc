import { pause, Wakeup } from '../home/waiting.js';
import type { Message } from '../mail/message.js';
import type { Letter, Outcome, Sink } from '../mail/sink.js';
import { messageOf } from '../protocol/errors.js';
import type { Activity } from '../registry/presence.js';

const MAX_TRIES = 3;
const RETRY_MS = 250;
/** How long closing waits for a handler, which may itself be what is waiting for the close. */
const CLOSE_GRACE_MS = 5000;

function activity(busy: boolean): Activity {
  return busy ? { state: 'busy', reason: 'busy' } : { state: 'idle' };
}

export class HandlerSink implements Sink {
  private busy = false;
  private failures = { id: '', count: 0 };

  constructor(private readonly handle: (message: Message) => unknown) {}

  activity(): Activity {
    return activity(this.busy);
  }

  async ready({ message }: Letter, signal: AbortSignal): Promise<void> {
    if (this.failures.id === message.id) await pause(RETRY_MS * this.failures.count, signal);
  }

  deliver([{ message }]: [Letter], stop: AbortSignal): Promise<Outcome> {
    return new Promise((resolve) => {
      const giveUp = (): void => void setTimeout(resolve, CLOSE_GRACE_MS, { status: 'retry', seen: true }).unref();
      stop.addEventListener('abort', giveUp);
      void this.call(message).then(resolve).finally(() => stop.removeEventListener('abort', giveUp));
    });
  }

  private async call(message: Message): Promise<Outcome> {
    this.busy = true;
    try {
      await this.handle(message);
      return { status: 'delivered' };
    } catch (error) {
      this.failures = { id: message.id, count: this.failures.id === message.id ? this.failures.count + 1 : 1 };
      return this.failures.count < MAX_TRIES ? { status: 'retry', seen: true } : { status: 'failed', reason: `the handler threw: ${messageOf(error).slice(0, 200)}` };
    } finally {
      this.busy = false;
    }
  }
}

/** Hands over one message each time that a `for await` asks. */
export class IteratorSink implements Sink {
  private readonly changed = new Wakeup();
  private asking = false;
  private handed?: Message;

  activity(): Activity {
    return activity(!this.asking || this.handed !== undefined);
  }

  async ready(_next: Letter, signal: AbortSignal): Promise<void> {
    while (!this.asking && !signal.aborted) await this.changed.next(signal);
  }

  async deliver([{ message }]: [Letter], stop: AbortSignal): Promise<Outcome> {
    this.handed = message;
    this.changed.notify();
    while (this.handed && !stop.aborted) await this.changed.next(stop);
    // Closing from inside the loop's body ends that delivery; closing before the loop took the message does not.
    return this.handed && this.asking ? { status: 'retry', seen: false } : { status: 'delivered' };
  }

  async *messages(closed: AbortSignal): AsyncGenerator<Message> {
    while (!closed.aborted) {
      this.asking = true;
      this.changed.notify();
      while (!this.handed && !closed.aborted) await this.changed.next(closed);
      if (closed.aborted || !this.handed) return;
      this.asking = false;
      yield this.handed;
      this.handed = undefined;
    }
  }
}

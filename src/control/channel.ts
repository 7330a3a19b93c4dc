import { Wakeup } from '../home/waiting.js';
import { AgxError, messageOf } from '../protocol/errors.js';
import type { Frame, Request } from './frames.js';

/** What carries a channel's frames. */
export interface Wire {
  send(frame: Frame): void;
  /** Bytes sent and not yet taken. */
  backlog(): number;
  end(): void;
}

/** One request and all that follows from it, in both directions. */
export class Channel implements AsyncIterable<Frame> {
  private readonly ended = new AbortController();
  readonly closed: AbortSignal = this.ended.signal;
  private readonly received: Frame[] = [];
  private readonly changed = new Wakeup();

  constructor(private readonly wire: Wire) {}

  get backlog(): number {
    return this.wire.backlog();
  }

  send(frame: Frame): void {
    if (!this.closed.aborted) this.wire.send(frame);
  }

  receive(frame: Frame): void {
    if (!this.closed.aborted) this.received.push(frame);
    this.changed.notify();
  }

  /** Undefined once the channel is closed and all that came is taken. */
  async next(): Promise<Frame | undefined> {
    while (this.received.length === 0 && !this.closed.aborted) await this.changed.next(this.closed);
    return this.received.shift();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Frame> {
    for (let frame = await this.next(); frame; frame = await this.next()) yield frame;
  }

  /** For the side that asked: hands each frame to `onFrame` until the result comes. */
  async result(onFrame?: (frame: Frame) => unknown): Promise<unknown> {
    try {
      for await (const frame of this) {
        if (frame.error) throw new AgxError(frame.error.code, frame.error.message);
        if (frame.result !== undefined) return frame.result;
        await onFrame?.(frame);
      }
      throw new AgxError('not_found', 'the connection to the agent was lost: agx ps shows whether it is online');
    } finally {
      this.close();
    }
  }

  close(): void {
    if (this.closed.aborted) return;
    this.ended.abort();
    this.wire.end();
  }
}

export type Handlers = { [Op in Request['op']]?: (request: Extract<Request, { op: Op }>, channel: Channel) => Promise<unknown> };

export function errorFrame(error: unknown): Frame {
  return { error: { code: error instanceof AgxError ? error.code : 'failed', message: messageOf(error) } };
}

/** For the agent's side: runs the request's handler, and ends the channel with what came of it. */
export async function answerRequest(handlers: Handlers, request: Request | undefined, channel: Channel): Promise<void> {
  try {
    const handle = request && (handlers[request.op] as ((request: Request, channel: Channel) => Promise<unknown>) | undefined);
    if (!handle) throw new AgxError('refused', `this agent does not offer ${request?.op ?? 'that'}`);
    channel.send({ result: (await handle(request, channel)) ?? null });
  } catch (error) {
    channel.send(errorFrame(error));
  } finally {
    channel.close();
  }
}

// Plain NATS subscriptions, each of which lasts until its signal aborts.
import type { Msg } from '@nats-io/transport-node';
import type { Hub } from './hub.js';
import { INBOX_PREFIX } from './layout.js';

export function overhear(hub: Hub, subject: string, signal: AbortSignal, onMessage: (message: Msg) => void): void {
  signal.throwIfAborted();
  const subscription = hub.nc.subscribe(subject, { callback: (error, message) => void (error ?? onMessage(message)) });
  signal.addEventListener('abort', () => subscription.unsubscribe());
}

/** A request that cannot be answered is left to time out. */
export function answerRequests(hub: Hub, subject: string, signal: AbortSignal, answer: (request: string) => string | Promise<string>): void {
  overhear(hub, subject, signal, (request) => {
    if (request.reply?.startsWith(INBOX_PREFIX)) (async () => request.respond(await answer(request.string())))().catch(() => undefined);
  });
}

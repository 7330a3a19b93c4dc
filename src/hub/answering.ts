import type { Hub } from './hub.js';
import { INBOX_PREFIX } from './layout.js';

/** Answers requests on `subject` until `signal` aborts. One that cannot be answered is left to time out. */
export function answerRequests(hub: Hub, subject: string, signal: AbortSignal, answer: (request: string) => string | Promise<string>): void {
  const subscription = hub.nc.subscribe(subject, {
    callback: (error, request) => {
      if (error || !request.reply?.startsWith(INBOX_PREFIX)) return;
      (async () => request.respond(await answer(request.string())))().catch(() => undefined);
    },
  });
  signal.addEventListener('abort', () => subscription.unsubscribe());
}

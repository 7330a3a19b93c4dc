// A reply that its asker is waiting for should be printed there, and not typed into the asker's terminal too.
import type { Hub } from '../hub/hub.js';
import { askingSubject } from '../hub/layout.js';
import { idSchema } from '../protocol/envelope.js';

const ANSWER_TIMEOUT_MS = 500;

/** Until `signal` aborts, tells receive loops that the reply to `id` is awaited. */
export function announceAsking(hub: Hub, id: string, signal: AbortSignal): void {
  const subscription = hub.nc.subscribe(askingSubject(id), { callback: (error, request) => void (error ?? request.respond()) });
  signal.addEventListener('abort', () => subscription.unsubscribe());
}

export async function isAwaited(hub: Hub, ref: string | undefined): Promise<boolean> {
  if (ref === undefined || !idSchema.safeParse(ref).success) return false;
  return hub.nc.request(askingSubject(ref), undefined, { timeout: ANSWER_TIMEOUT_MS }).then(() => true, () => false);
}

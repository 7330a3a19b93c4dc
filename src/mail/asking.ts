// A reply that its asker is waiting for should be printed there, and not typed into the asker's terminal too.
import { answerRequests } from '../hub/answering.js';
import type { Hub } from '../hub/hub.js';
import { askingSubject } from '../hub/layout.js';
import { idSchema } from '../protocol/envelope.js';

const ANSWER_TIMEOUT_MS = 500;

/** Until `signal` aborts, tells receive loops that the reply to `id` is awaited. */
export function announceAsking(hub: Hub, id: string, signal: AbortSignal): void {
  answerRequests(hub, askingSubject(id), signal, () => '');
}

export async function isAwaited(hub: Hub, ref: string | undefined): Promise<boolean> {
  if (ref === undefined || !idSchema.safeParse(ref).success) return false;
  return hub.nc.request(askingSubject(ref), undefined, { timeout: ANSWER_TIMEOUT_MS }).then(() => true, () => false);
}

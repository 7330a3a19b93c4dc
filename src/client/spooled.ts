// Mail that is still on this machine.
import { whileHolding } from '../home/lock.js';
import { pause } from '../home/waiting.js';
import { parseIdPrefix } from '../mail/lookup.js';
import type { Receipt, Sent } from '../mail/message.js';
import type { Entry } from '../mail/outbox.js';
import { textOf } from '../protocol/envelope.js';
import { AgxError, hasCode } from '../protocol/errors.js';
import { storedReceipt } from './reading.js';
import type { Session } from './session.js';
import { emptyOutbox } from './storing.js';

export const HUB_AWAY = 'hub unreachable';
const RETRY_MS = 500;
const TIMER_CHECK_MS = 200;

export interface Spooled extends Sent {
  /** Null for the person. */
  from: string | null;
  text: string;
  ts: number;
}

function unsent({ outbox }: Session): Entry[] {
  return [...outbox.list('failed'), ...outbox.list()];
}

function describe({ outbox }: Session, entry: Entry): Spooled[] {
  const draft = outbox.read(entry);
  if (!draft && entry.tray !== 'failed') return [];
  const standing = entry.tray === 'failed' ? ({ status: 'failed', reason: draft?.failure ?? `${entry.file} is damaged` } as const) : ({ status: 'spooled', reason: HUB_AWAY } as const);
  return [{ id: entry.id, from: draft?.caller ?? null, to: draft?.to ?? '', ...standing, text: draft ? textOf(draft.kind) : '', ts: draft?.ts ?? entry.stamp }];
}

export function listSpooled(session: Session): Spooled[] {
  return unsent(session).flatMap((entry) => describe(session, entry));
}

export function pickEntry(entries: Entry[], id: string): Entry | undefined {
  const prefix = parseIdPrefix(id);
  const found = entries.filter((entry) => entry.id.startsWith(prefix));
  if (new Set(found.map((entry) => entry.id)).size > 1) throw new AgxError('invalid', `${prefix} is ambiguous: give more of the id`);
  return found[0];
}

/** Where a message is: on this machine, or else on the hub. */
export async function receipt(session: Session, prefix: string, signal?: AbortSignal): Promise<Receipt> {
  const entry = pickEntry(unsent(session), prefix);
  const { id, status, reason } = (entry && describe(session, entry)[0]) ?? (await storedReceipt(session, prefix, signal));
  return { id, status, reason };
}

/** `tried` means that an earlier attempt may have reached the hub, which no cancel can undo. */
export function cancelSpooled(session: Session, id: string): { id: string; cancelled: true; tried: boolean } {
  const entry = pickEntry(unsent(session), id);
  const removed = entry && session.outbox.remove(entry);
  if (!removed) throw new AgxError('not_found', `there is no message ${id} in the outbox; it may have gone out: see agx receipt ${id}`);
  return { id: entry.id, cancelled: true, tried: removed.tried };
}

/** The helper that sends spooled mail and timers with no further command. It ends when there are none, or access is refused. */
export async function carry(session: Session): Promise<void> {
  const { outbox, link } = session;
  await whileHolding(outbox.courierLock, () => outbox.hasWork, async () => {
    for (const timer of outbox.list('timers')) if (timer.stamp <= Date.now()) outbox.move(timer, 'outbox');
    if (outbox.list().length === 0) return pause(TIMER_CHECK_MS);
    await link.use((hub) => emptyOutbox(session, hub), { background: true }).catch((error: unknown) => {
      if (hasCode(error, 'denied')) throw error;
      return pause(RETRY_MS);
    });
  });
}

// A timer is a message to oneself that waits on this machine's disk until it is due.
import type { Entry } from '../mail/outbox.js';
import { newId, textOf } from '../protocol/envelope.js';
import { AgxError } from '../protocol/errors.js';
import { checkContent } from './sending.js';
import type { Session } from './session.js';
import { pickEntry } from './spooled.js';

export interface Timer {
  id: string;
  label: string;
  /** By this machine's clock, in milliseconds. */
  due: number;
}

export async function setTimer(session: Session, delayMs: number, label: string): Promise<Timer> {
  const { outbox, caller, link } = session;
  const kind = checkContent(session, { kind: 'timer', body: { label } }, {});
  // A name that is not ours, or a hub that has never worked, is an error now rather than later.
  await link.useOr((hub) => session.identity(hub), () => undefined);
  const { id, stamp } = outbox.add('timers', Date.now() + delayMs, { id: newId(), caller, to: '', kind, ts: Date.now() });
  await outbox.wakeCourier();
  return { id, label, due: stamp };
}

function own({ outbox, caller }: Session): (Entry & { label: string })[] {
  return outbox.list('timers').flatMap((entry) => {
    const draft = outbox.read(entry);
    return draft && draft.caller === caller ? { ...entry, label: textOf(draft.kind) } : [];
  });
}

export function listTimers(session: Session): Timer[] {
  return own(session).map(({ id, label, stamp }) => ({ id, label, due: stamp }));
}

export function cancelTimer(session: Session, id: string): string {
  const entry = pickEntry(own(session), id);
  if (!entry || !session.outbox.remove(entry)) throw new AgxError('not_found', `you have no timer ${id}; it may have gone off: agx timer --list shows the others`);
  return entry.id;
}

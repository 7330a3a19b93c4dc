import type { Notifier } from '../home/notifier.js';
import { poll, untilAborted } from '../home/waiting.js';
import { overhear } from '../hub/answering.js';
import type { Hub } from '../hub/hub.js';
import { mailFilter, parseMailSubject } from '../hub/layout.js';
import { findMessage } from '../mail/lookup.js';
import { claimOf } from '../registry/claims.js';
import { personNames } from '../registry/person.js';
import type { Session } from './session.js';

/** A message is overheard a moment before it is stored. */
const STORED_WITHIN_MS = 1000;

/** Notifies the person at this machine of their mail, until `signal` aborts. Costs the hub no consumer. */
export async function notifyOfMail({ home, machine }: Session, hub: Hub, notifier: Notifier, signal: AbortSignal): Promise<never> {
  const label = await machine.label(hub);
  const tell = async (subject: string): Promise<void> => {
    const { to, id } = parseMailSubject(subject);
    if (!notifier.wouldTell({ event: 'mail', agent: to }) || (await claimOf(hub, to))?.machine !== label) return;
    const { message, envelope } = (await poll(() => findMessage(hub, machine, id, [{ to }]), STORED_WITHIN_MS, signal)) ?? {};
    // agx's own notices have been told already.
    const isNotice = message?.kind === 'error' && message.machine === label;
    if (message?.verified && !envelope?.quiet && !isNotice) await notifier.notify({ event: 'mail', agent: message.from, text: `Mail from ${message.from}: ${message.text}` });
  };
  for (const to of personNames(label, home.env)) overhear(hub, mailFilter({ to }), signal, ({ subject }) => void tell(subject).catch(() => undefined));
  await untilAborted(signal);
  throw signal.reason;
}

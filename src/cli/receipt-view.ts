import type { Receipt } from '../mail/message.js';
import { printableLine } from '../protocol/printable.js';
import { styleOf, type Paint } from './style.js';

const WAITING_FOR = new Map([
  ['offline', 'is offline, and the message waits for it'],
  ['starting', 'is starting'],
  ['busy', 'is busy'],
  ['dialog', 'is waiting on a dialog'],
  ['draft', 'has a draft that a person is typing'],
  ['loop', 'is held by the loop brake, until agx resume'],
  ['poll', 'has yet to fetch it'],
  ['quiet', 'has it in the inbox, and is not woken (quiet)'],
]);

/** One line: the id, the status, and in words what the message waits for. */
export function receiptView({ id, status, reason, to }: Receipt & { to?: string }, paint: Paint): string {
  const waiting = status === 'queued' && reason !== null ? WAITING_FOR.get(reason) : undefined;
  const detail = waiting ? `: ${to ?? 'the recipient'} ${waiting}` : `${to ? ` (to ${to})` : ''}${reason ? `: ${reason}` : ''}${status === 'spooled' ? '. It is safe on disk, and goes out by itself' : ''}`;
  return `${paint('cyan', id)} ${paint(styleOf(status), status)}${detail.startsWith(' ') ? ' ' : ''}${printableLine(detail)}`;
}

import type { Spooled } from '../client/spooled.js';
import type { MachineInfo } from '../client/status.js';
import type { AgentInfo } from '../client/types.js';
import { hubNow } from '../hub/clock.js';
import { statusText, type Message } from '../mail/message.js';
import { formatDuration } from '../protocol/duration.js';
import { printable, printableLine } from '../protocol/printable.js';
import type { Context } from './context.js';
import { styleOf } from './style.js';
import { heading, table, type Cell } from './table.js';

/** Eight characters are forty bits: unique on any hub in practice, and a command says so if not. */
const SHORT_ID = 8;
/** Keeps the rows that `--follow` prints one by one in line with each other. */
const FOLLOW_WIDTHS = [0, 7, 18, 9];

/** An id from rz begins with rz's own, which can repeat. */
function shortId({ id, machine }: Message): string {
  return machine === null ? id : id.slice(0, SHORT_ID);
}

export function ago(time: number, now: number): string {
  return now - time < 1000 ? 'now' : `${formatDuration(now - time)} ago`;
}

async function now(context: Context): Promise<number> {
  return (await context.session()).link.use(hubNow);
}

function sender({ from, verified, status }: Message): string {
  return verified || status === 'rejected' ? from : `${from} (unverified)`;
}

export function summary({ kind, subject, text }: Message): string {
  return [kind === 'chat' ? '' : `[${kind}]`, subject ? `${subject}:` : '', text.slice(0, 1000)].join(' ');
}

function render(context: Context, rows: Cell[][], minimumWidths?: number[]): string {
  return table(rows, context.paint, context.io.stdout.columns || undefined, minimumWidths).join('\n');
}

export async function inboxView(context: Context, messages: Message[], following = false): Promise<string> {
  const time = await now(context);
  const rows = messages.map((message): Cell[] => [
    [shortId(message), 'cyan'],
    [ago(message.stored, time), 'dim'],
    sender(message),
    message.read ? '' : ['unread', 'yellow'],
    [summary(message), message.read ? undefined : 'bold'],
  ]);
  return following ? render(context, rows, [0, 7, 10, 6]) : render(context, [heading('ID', 'WHEN', 'FROM', '', 'TEXT'), ...rows]);
}

function logRow(message: Message, time: number): Cell[] {
  const refused = message.status === 'rejected' || message.status === 'failed';
  return [
    [shortId(message), 'cyan'],
    [ago(message.stored, time), 'dim'],
    `${sender(message)} → ${message.to}`,
    [message.status === 'queued' ? statusText(message) : message.status, styleOf(message.status)],
    refused ? `(${message.reason}) ${summary(message)}` : summary(message),
  ];
}

export async function logView(context: Context, messages: Message[], following = false): Promise<string> {
  const time = await now(context);
  const rows = messages.map((message) => logRow(message, time));
  return following ? render(context, rows, FOLLOW_WIDTHS) : render(context, [heading('ID', 'WHEN', 'FROM → TO', 'STATUS', 'TEXT'), ...rows]);
}

export async function messageView(context: Context, message: Message): Promise<string> {
  const { paint } = context;
  const fields = {
    Id: message.id,
    From: message.verified ? `${message.from}@${message.machine} (verified)` : `${message.from} (unverified)`,
    To: message.to,
    When: ago(message.stored, await now(context)),
    Status: statusText(message),
    Kind: message.kind === 'chat' ? null : message.kind,
    Subject: message.subject,
    Answers: message.ref,
  };
  const head = Object.entries(fields).flatMap(([label, value]) => (value ? `${paint('dim', `${label}:`.padEnd(9))}${printableLine(value)}` : []));
  return [...head, '', printable(message.text)].join('\n');
}

export function outboxView(context: Context, all: Spooled[]): string {
  const rows = all.map(({ id, ts, from, to, status, reason, text }): Cell[] => [
    [id.slice(0, SHORT_ID), 'cyan'],
    [ago(ts, Date.now()), 'dim'],
    `${from ?? 'you'} → ${to || '(reply)'}`,
    [status, styleOf(status)],
    `${status === 'failed' ? `(${reason}) ` : ''}${text.slice(0, 1000)}`,
  ]);
  return render(context, [heading('ID', 'WHEN', 'FROM → TO', 'STATUS', 'TEXT'), ...rows]);
}

export function agentsView(context: Context, agents: AgentInfo[], stale = false): string {
  const rows = agents.map((agent): Cell[] => [
    [agent.name, 'bold'],
    agent.machine ?? '-',
    agent.type,
    stale ? [`${agent.state} (stale)`, 'dim'] : [agent.state, styleOf(agent.state)],
    String(agent.unread),
    agent.permanent ? 'yes' : 'no',
    agent.tags.join(','),
    agent.cwd ?? '',
  ]);
  return render(context, [heading('NAME', 'MACHINE', 'TYPE', 'STATE', 'UNREAD', 'PERMANENT', 'TAGS', 'DIRECTORY'), ...rows]);
}

export function machinesView(context: Context, machines: MachineInfo[], time: number): string {
  const rows = machines.map(({ machine, self, status, lastSeen, fingerprint }): Cell[] => [[machine, 'bold'], self ? 'this one' : [status, status === 'member' ? undefined : 'dim'], ago(lastSeen, time), fingerprint]);
  return render(context, [heading('MACHINE', 'STATUS', 'LAST CONTACT', 'FINGERPRINT'), ...rows]);
}

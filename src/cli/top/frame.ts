import type { Board } from '../../client/board.js';
import { needsPerson } from '../../client/needs-person.js';
import { statusText } from '../../mail/message.js';
import { printableLine } from '../../protocol/printable.js';
import { styleOf, type Paint } from '../style.js';
import { clip, heading, pad, table, type Cell } from '../table.js';
import { ago, summary } from '../views.js';

export const KEYS = '↑↓ select  enter attach  s send  k kill  r resume  q quit';

export interface TopView {
  selected?: string;
  /** The bottom line: the keys, a question, or what came of the last key. */
  footer: string;
}

/** One line for each row of the terminal, none wider than it. Pure. */
export function frame(board: Pick<Board, 'agents' | 'messages' | 'trouble' | 'clockOffset'>, { selected, footer }: TopView, cols: number, rows: number, paint: Paint): string[] {
  const { agents, messages, trouble } = board;
  const line = (text: string): string => clip(printableLine(text), cols);
  const cut = (text: string, share: number): string => clip(printableLine(text), Math.floor(cols * share));
  const [waiting, online] = [agents.filter(needsPerson).length, agents.filter((agent) => agent.online).length];
  const title = trouble ? paint('red', line(`agx top: stale: ${trouble}`)) : paint(waiting > 0 ? 'red' : 'bold', line(`agx top: ${online} online${waiting > 0 ? `, ${waiting} waiting for you` : ''}`));

  const room = Math.max(1, Math.min(agents.length, Math.max(Math.ceil((rows - 5) * 0.6), rows - 5 - messages.length)));
  const first = Math.max(0, agents.findIndex(({ name }) => name === selected) - room + 1);
  const agentRows = agents.slice(first, first + room).map((agent): Cell[] => [
    agent.name === selected ? '▶' : '',
    [cut(agent.name, 0.22), agent.name === selected ? 'inverse' : 'bold'],
    cut(agent.machine ?? '-', 0.15),
    [cut(agent.state, 0.11), styleOf(agent.state)],
    agent.unread > 0 ? String(agent.unread) : '',
    [agent.tags.map((tag) => `@${tag} `).join('') + (agent.cwd ?? agent.type), 'dim'],
  ]);
  const list = agents.length > 0 ? table([heading('', 'NAME', 'MACHINE', 'STATE', 'UNREAD', 'WHERE'), ...agentRows], paint, cols, [], 1) : ['', line('No agents yet. Start one: agx run --name worker claude')];
  const hidden = agents.length - agentRows.length;

  const feedRoom = Math.max(0, rows - list.length - 3);
  const feedRows = messages.slice(Math.max(0, messages.length - feedRoom)).map((message): Cell[] => [
    [ago(message.stored, Date.now() + board.clockOffset), 'dim'],
    cut(`${message.from}${message.verified ? '' : ' (unverified)'} → ${message.to}`, 0.3),
    [cut(message.status === 'queued' ? statusText(message) : message.status, 0.2), styleOf(message.status)],
    summary(message),
  ]);
  const rule = paint('dim', `─ ${hidden > 0 ? `${hidden} more agents ─ ` : ''}Messages `.padEnd(cols, '─').slice(0, cols));
  const body = [title, ...list, rule, ...table(feedRows, paint, cols, [], 1)].slice(0, rows - 1);
  return [...body, ...Array<string>(rows - 1 - body.length).fill(''), paint('inverse', pad(clip(footer, cols - 1), cols - 1))];
}

import { rmSync } from 'node:fs';
import { printableLine } from '../protocol/printable.js';
import { preview } from '../protocol/typed-line.js';
import { spawnDetached } from './detach.js';
import { listIfPresent, writeAtomic } from './files.js';
import type { Home } from './home.js';

/** One kind of news about one agent is told once in this long, however many processes have it. */
const QUIET_MS = 30_000;
const MAX_BODY = 200;

export interface News {
  event: 'dialog' | 'exit' | 'loop' | 'held' | 'mail';
  /** Whom it is about; for mail, the sender. */
  agent: string;
  text: string;
}

/** Shows a title and a body, both free of control characters. */
export type Outlet = (title: string, body: string) => void | Promise<void>;

function keyOf({ event, agent }: Omit<News, 'text'>): string {
  return event === 'mail' ? event : `${event}-${agent}`;
}

/** OSC 777, which many terminals show as a desktop notification. */
export function terminalNotice(title: string, body: string): string {
  return `\x1b]777;notify;${title.replaceAll(';', ',')};${body.replaceAll(';', ',')}\x07`;
}

/** Gets the attention of the person at this machine. */
export class Notifier {
  /** Whoever has a terminal or a pane adds it. */
  readonly outlets = new Set<Outlet>();

  constructor(private readonly home: Home) {}

  /** Whether there is a way to tell this, and nobody has lately. */
  wouldTell(news: Omit<News, 'text'>): boolean {
    const { enabled, command } = this.home.config.notify;
    if (!enabled || (this.outlets.size === 0 && !command)) return false;
    const marks = listIfPresent(this.home.path('notified')).map((file) => ({ file, isRecent: Math.abs(Date.now() - parseInt(file) * 1000) < QUIET_MS }));
    for (const { file, isRecent } of marks) if (!isRecent) rmSync(this.home.path('notified', file), { force: true });
    return !marks.some(({ file, isRecent }) => isRecent && file.endsWith(`~${keyOf(news)}`));
  }

  /** Never fails: a notification is not worth an agent. */
  notify(news: News): Promise<void> {
    return this.tell(news).catch(() => undefined);
  }

  private async tell(news: News): Promise<void> {
    // Whoever leaves the mark tells the news.
    const mark = this.home.path('notified', `${Math.floor(Date.now() / 1000)}~${keyOf(news)}`);
    if (!this.wouldTell(news) || !writeAtomic(mark, '', { exclusive: true, durable: false })) return;
    const [title, body] = [`agx: ${news.agent}`, printableLine(preview(news.text, MAX_BODY))];
    const { command } = this.home.config.notify;
    const env = { ...this.home.env, AGX_EVENT: news.event, AGX_AGENT: news.agent, AGX_TITLE: title, AGX_TEXT: body };
    const running = command ? [spawnDetached('/bin/sh', ['-c', command], { env })] : [];
    await Promise.allSettled([...running, ...[...this.outlets].map(async (show) => show(title, body))]);
  }
}

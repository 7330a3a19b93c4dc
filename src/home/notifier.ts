import { rmSync } from 'node:fs';
import { join } from 'node:path';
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

/** OSC 777, wrapped for tmux to pass on to the terminal outside it. */
export function terminalNotice(title: string, body: string, env: NodeJS.ProcessEnv): string {
  const notice = `\x1b]777;notify;${title.replaceAll(';', ',')};${body.replaceAll(';', ',')}\x07`;
  return env.TMUX ? `\x1bPtmux;\x1b${notice}\x1b\\` : notice;
}

/** Gets the attention of the person at this machine. */
export class Notifier {
  /** Whoever has a terminal or a pane adds it. */
  readonly outlets = new Set<Outlet>();

  constructor(private readonly home: Home) {}

  get canNotify(): boolean {
    const { enabled, command } = this.home.config.notify;
    return enabled && (this.outlets.size > 0 || command !== undefined);
  }

  /** Whoever leaves the first mark tells the news. */
  private isFirst({ event, agent }: News): boolean {
    const [dir, now] = [this.home.path('notified'), Date.now()];
    const key = event === 'mail' ? event : `${event}-${agent}`;
    for (const entry of listIfPresent(dir)) {
      const [second, earlier] = entry.split('~');
      if (Math.abs(now - Number(second) * 1000) >= QUIET_MS) rmSync(join(dir, entry), { force: true });
      else if (earlier === key) return false;
    }
    return writeAtomic(join(dir, `${Math.floor(now / 1000)}~${key}`), '', { exclusive: true, durable: false });
  }

  /** Never fails: a notification is not worth an agent. */
  notify(news: News): Promise<void> {
    return this.tell(news).catch(() => undefined);
  }

  private async tell(news: News): Promise<void> {
    if (!this.canNotify || !this.isFirst(news)) return;
    const [title, body] = [`agx: ${news.agent}`, printableLine(preview(news.text, MAX_BODY))];
    const { command } = this.home.config.notify;
    const env = { ...this.home.env, AGX_EVENT: news.event, AGX_AGENT: news.agent, AGX_TITLE: title, AGX_TEXT: body };
    const running = command ? [spawnDetached('/bin/sh', ['-c', command], { env })] : [];
    await Promise.allSettled([...running, ...[...this.outlets].map(async (show) => show(title, body))]);
  }
}

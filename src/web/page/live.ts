import { useEffect, useState } from 'preact/hooks';
import type { AgentInfo } from '../../client/types.js';
import type { Listed, Update } from '../wire.js';
import { socket } from './api.js';

const RETRY_MS = 1000;
/** Three of the server's pulses. */
const SILENCE_MS = 15_000;
const KEPT_MESSAGES = 1000;

export interface Live {
  link: 'opening' | 'open' | 'away' | 'locked';
  me: string;
  trouble: string | null;
  now: number;
  agents: AgentInfo[];
  messages: Listed[];
}

/** A forgery may have a genuine message's id, but not its time. */
export function keyOf({ id, stored }: Listed): string {
  return `${id} ${stored}`;
}

/** Oldest first. What is in `newer` wins, but a whole text is not given up for a cut one. */
export function merge(older: Listed[], newer: Listed[]): Listed[] {
  const all = new Map(older.map((message) => [keyOf(message), message]));
  for (const message of newer) {
    const known = all.get(keyOf(message));
    all.set(keyOf(message), known && message.cut && !known.cut ? { ...message, text: known.text, cut: undefined } : message);
  }
  const taken = new Set([...all.values()].filter(({ to }) => !to.startsWith('@')).map(({ id }) => id));
  return [...all.values()].filter(({ id, to }) => !to.startsWith('@') || !taken.has(id)).sort((a, b) => a.stored - b.stored);
}

/** The hub as the server pushes it, through any number of reconnects. */
export function useLive(): Live {
  const [live, setLive] = useState<Live>({ link: 'opening', me: '', trouble: null, now: Date.now(), agents: [], messages: [] });
  useEffect(function connect() {
    const source = socket('/live');
    let isFirst = true;
    const giveUp = (): void => {
      clearTimeout(silence);
      source.onclose = source.onmessage = null;
      source.close();
      // A socket does not say why it was refused.
      void fetch('/api/live', { signal: AbortSignal.timeout(RETRY_MS) }).then(({ status }) => status === 401, () => false).then((isLocked) => {
        setLive((old) => ({ ...old, link: isLocked ? 'locked' : 'away' }));
        if (!isLocked) setTimeout(connect, RETRY_MS);
      });
    };
    let silence = setTimeout(giveUp, SILENCE_MS);
    source.onclose = giveUp;
    source.onmessage = ({ data }: MessageEvent<string>) => {
      const [{ agents, messages, ...rest }, fresh] = [JSON.parse(data) as Update, isFirst];
      isFirst = false;
      clearTimeout(silence);
      silence = setTimeout(giveUp, SILENCE_MS);
      setLive((old) => ({ ...rest, link: 'open', agents: agents ?? old.agents, messages: fresh ? messages : messages.length > 0 ? merge(old.messages, messages).slice(-KEPT_MESSAGES) : old.messages }));
    };
  }, []);
  return live;
}

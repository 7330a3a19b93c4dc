import { useEffect, useMemo, useState } from 'preact/hooks';
import { mentions } from '../../mail/message.js';
import { CONTROL_KIND } from '../../protocol/envelope.js';
import type { Listed } from '../wire.js';
import { call } from './api.js';
import { merge, type Live } from './live.js';
import type { Place } from './place.js';

const TYPING_PAUSE_MS = 200;

/** The live messages that match, with older ones that the server finds. `limit` is how many are wanted. */
export function useMessages(live: Live, { agent = '', thread = '' }: Place, text: string, limit: number): Listed[] {
  const [found, setFound] = useState<Listed[]>([]);
  const isUp = live.link === 'open' && !live.trouble;
  const cut = thread ? live.messages.filter((message) => message.thread === thread && message.cut).length : 0;
  useEffect(() => {
    if (!isUp || (!agent && !thread && !text && limit <= 200)) return undefined;
    const query = new URLSearchParams({ agent, thread, text, limit: String(Math.min(limit + 1, 9999)) });
    const timer = setTimeout(() => void call<Listed[]>(`/messages?${query.toString()}`).then((messages) => isCurrent && setFound(messages), () => undefined), text ? TYPING_PAUSE_MS : 0);
    let isCurrent = true;
    return () => ((isCurrent = false), clearTimeout(timer));
  }, [agent, thread, text, limit, isUp, cut]);
  return useMemo(() => {
    const matches = (message: Listed): boolean => (thread ? message.thread === thread : !agent || message.from === agent || message.to === agent);
    // The server has searched the part of a cut text that is not here.
    const hasText = (message: Listed): boolean => mentions(message, text) || Boolean(message.cut && found.some(({ id }) => id === message.id));
    // Each look at a terminal is in the log, and is no conversation.
    return merge(found, live.messages).filter((message) => message.kind !== CONTROL_KIND && matches(message) && hasText(message));
  }, [found, live.messages, agent, thread, text]);
}

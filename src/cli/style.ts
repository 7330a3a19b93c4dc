import type { Channel } from './io.js';

const CODES = { bold: 1, dim: 2, inverse: 7, red: 31, green: 32, yellow: 33, cyan: 36 } as const;
export type Style = keyof typeof CODES;
export type Paint = (style: Style | undefined, text: string) => string;

export function painter(channel: Channel, env: NodeJS.ProcessEnv): Paint {
  const coloured = channel.isTTY && !env.NO_COLOR && env.TERM !== 'dumb';
  return (style, text) => (coloured && style && text ? `\x1b[${CODES[style]}m${text}\x1b[0m` : text);
}

/** The colour of a message's status or an agent's state. */
export function styleOf(word: string): Style | undefined {
  if (/^(idle|delivered|read|replied)\b/.test(word)) return 'green';
  if (/^(dialog|loop|rejected|failed|expired)\b/.test(word)) return 'red';
  return word === 'offline' ? 'dim' : 'yellow';
}

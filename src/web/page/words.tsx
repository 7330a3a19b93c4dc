import type { JSX } from 'preact';
import { neverArrives } from '../../mail/message.js';
import { formatDuration } from '../../protocol/duration.js';
import type { Listed } from '../wire.js';

export type Tone = 'good' | 'waiting' | 'bad' | 'plain';

const STATES: Record<string, [string, Tone]> = {
  idle: ['idle', 'good'],
  busy: ['working', 'plain'],
  starting: ['starting', 'plain'],
  draft: ['being typed in', 'waiting'],
  dialog: ['dialog', 'bad'],
  loop: ['loop', 'bad'],
};

export function State({ state }: { state: string }): JSX.Element {
  const [word, tone] = Object.hasOwn(STATES, state) && STATES[state] ? STATES[state] : [state, 'plain'];
  return <span class={`state ${tone}`} data-state={state}>{word}</span>;
}

export function toneOf({ status }: Listed): Tone {
  return neverArrives(status) ? 'bad' : status === 'queued' || status === 'spooled' ? 'waiting' : 'good';
}

export function When({ time, now }: { time: number; now: number }): JSX.Element {
  const date = new Date(time);
  return <time dateTime={date.toISOString()} title={date.toLocaleString()}>{now - time < 5000 ? 'just now' : `${formatDuration(now - time)} ago`}</time>;
}

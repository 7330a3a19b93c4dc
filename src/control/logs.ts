import type { Transcript } from '../gate/screen.js';
import { pause, Scope, type Wakeup } from '../home/waiting.js';
import { AgxError } from '../protocol/errors.js';
import type { Channel } from './channel.js';
import type { Request } from './frames.js';

const REDRAW_MS = 100;
/** Enough lines to recognise a place in the scrollback. */
const ANCHOR_LINES = 20;
const LINES_A_FRAME = 200;

export interface Scrollback {
  readonly changed: Wakeup;
  transcript(): Promise<Transcript>;
}

/** The lines of `now` that a reader of `before` has not seen, although old ones have scrolled away and others were redrawn. */
export function newLines(before: string[], now: string[]): string[] {
  const start = before.findIndex((_, at) => before.slice(at, at + ANCHOR_LINES).every((line, offset) => line === now[offset]));
  const kept = before.slice(Math.max(start, 0));
  const differs = now.findIndex((line, at) => line !== kept[at]);
  if (differs < 0) return [];
  const redrawn = new Set(kept.slice(differs));
  return now.slice(differs).filter((line) => !redrawn.delete(line));
}

export function hasText(lines: string[], text: string): boolean {
  // Lines are kept without the spaces at their ends, such as after a prompt.
  return lines.join('\n').includes(text) || lines.some((line) => `${line} `.includes(text));
}

export async function serveLogs(source: Scrollback, { last = Infinity, follow, contains }: Extract<Request, { op: 'logs' }>, channel: Channel, ended: AbortSignal): Promise<true> {
  const open = new Scope(channel.closed, ended);
  const send = (lines: string[]): void => {
    for (let at = 0; at < lines.length; at += LINES_A_FRAME) channel.send({ lines: lines.slice(at, at + LINES_A_FRAME) });
  };
  try {
    for (let shown: string[] | undefined; ; await pause(REDRAW_MS, open.signal)) {
      const [isLast, changed] = [open.signal.aborted, source.changed.next(open.signal)];
      const { lines, cursor } = await source.transcript();
      if (contains === undefined) {
        // The cursor's line is still being written.
        const finished = follow && !isLast ? lines.filter((_, index) => index !== cursor) : lines;
        send(shown ? newLines(shown, finished) : finished.slice(-last));
        shown = finished;
        if (!follow || isLast) return true;
      } else if (hasText(lines, contains)) return true;
      else if (isLast) throw new AgxError('failed', 'the agent ended without showing that text');
      await changed;
    }
  } finally {
    open.close();
  }
}

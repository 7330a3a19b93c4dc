// Output on its way into the screen model. It is parsed a moment later, so that the person's terminal never waits for that.
import { SCROLLBACK_ROWS, type Screen } from '../gate/screen.js';

const [ESC, NEWLINE] = [0x1b, 0x0a];
const NOTHING = Buffer.alloc(0);
const GATHER_MS = 10;
/** A flood is gathered for longer, because most of it can then be skipped. */
const FLOOD = { bytes: 64 * 1024, gatherMs: 100, maxBytes: 4 * 1024 * 1024 };
/** The program is paused while this much waits for the parser. */
const MAX_UNPARSED_BYTES = 1024 * 1024;

/** Where the colour change that starts at `at` ends, or -1 if something else starts there. */
function endOfColour(data: Buffer, at: number): number {
  let end = at + 2;
  while ((data[end] ?? 0) >= 0x30 && (data[end] ?? 0) <= 0x3b) end++;
  return data[at + 1] === 0x5b && data[end] === 0x6d ? end + 1 : -1;
}

/** Leaves out whole lines of text and colours that the `keep` lines after them push out of the scrollback anyway. */
export function skipScrolledOut(data: Buffer, keep: number): Buffer[] {
  let cut = data.length;
  for (let lines = 0; lines <= keep && cut > 0; lines++) cut = data.lastIndexOf(NEWLINE, cut - 1);
  let [textFrom, lastColour] = [0, -1];
  for (let at = data.indexOf(ESC); at >= 0 && textFrom < cut; at = data.indexOf(ESC, at + 1)) {
    // The output may stop in the middle of a sequence, which is then not yet known to be anything.
    if (endOfColour(data, at) < 0 && data.includes(NEWLINE, at)) textFrom = at;
    else if (at < cut) lastColour = at;
  }
  const head = data.indexOf(NEWLINE, textFrom);
  if (head < 0 || head >= cut) return [data];
  return [data.subarray(0, head + 1), ...(lastColour > head ? [data.subarray(lastColour, endOfColour(data, lastColour))] : []), data.subarray(cut + 1)];
}

export class Backlog {
  /** Output, and what is to be done once all before it is on the screen. */
  private queue: (Buffer[] | (() => void))[] = [];
  private gathered = 0;
  private unparsed = 0;
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly screen: Screen,
    /** Hears when more has been parsed, or `isFull` has changed. */
    private readonly onProgress: () => void,
  ) {}

  get isFull(): boolean {
    return this.unparsed > MAX_UNPARSED_BYTES;
  }

  add(item: Buffer | (() => void)): void {
    const last = this.queue.at(-1);
    if (typeof item === 'function') this.queue.push(item);
    else if (Array.isArray(last)) last.push(item);
    else this.queue.push([item]);
    if (typeof item !== 'function' && (this.gathered += item.length) > FLOOD.maxBytes) this.flush();
    else this.timer ??= setTimeout(() => (this.gathered > FLOOD.bytes ? (this.timer = setTimeout(this.flush, FLOOD.gatherMs)) : this.flush()), GATHER_MS);
  }

  /** Calls back when the screen shows exactly the output so far. */
  whenParsed(callback: () => void): void {
    if (this.queue.length === 0 && this.unparsed === 0) return callback();
    this.queue.push(callback);
    this.flush();
  }

  private readonly flush = (): void => {
    const { queue, screen: { terminal } } = this;
    clearTimeout(this.timer);
    [this.queue, this.gathered, this.timer] = [[], 0, undefined];
    for (const item of queue) {
      if (typeof item === 'function') this.parse(NOTHING, item);
      else for (const part of skipScrolledOut(Buffer.concat(item), SCROLLBACK_ROWS + terminal.rows * 2)) this.parse(part, this.onProgress);
    }
    if (this.isFull) this.onProgress();
  };

  private parse(data: Buffer, then: () => void): void {
    const weight = data.length + 1;
    this.unparsed += weight;
    this.screen.terminal.write(data, () => ((this.unparsed -= weight), then()));
  }
}

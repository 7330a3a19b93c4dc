import type { ScreenView } from './observation.js';

/** What a terminal sends by itself: answers to queries, and focus and mouse reports. */
const ANSWER = /\x1b(?:\[(?:[?>=][\d;]*(?:c|u|n|\$y)|[\d;]*(?:[Rnt]|\$y))|[\]P_^][^\x07\x1b]*(?:\x07|\x1b\\))/g;
const REPORT = RegExp(`${ANSWER.source}|\x1b\\[(?:[IO]|<[\\d;]*[Mm]|M[^]{3})`, 'g');
const KEY = /\x1b\[20[01]~|\x1b\[[\d;:]*[@-~]|\x1bO.|\x1b.?|[^]/gu;
/** The kitty and xterm encodings of a key with modifiers. */
const ENCODED_KEY = /^\x1b\[(?:(\d+)[\d:]*(?:;(\d+)[\d:;]*)?u|27;(\d+);(\d+)~)$/;
/** Ctrl-D, -L, -Q, -S, -Z and -\\. */
const ADDS_NOTHING = '\x04\x0c\x11\x13\x1a\x1c';
const CONTINUATION_PROMPT = /^((\w+ )*\w*>|\.\.\.:?)$/;
/** A key's effect is on the screen within this long. */
const KEY_SETTLE_MS = 300;

/** Splits what came from a terminal, as latin1, into its own reports and a person's keys. */
export function splitInput(input: string): { reports: string; keys: string } {
  return { reports: input.match(REPORT)?.join('') ?? '', keys: input.replace(REPORT, '') };
}

/** Of several terminals that show a program, only one may answer its queries. */
export function withoutAnswers(input: Buffer): Buffer {
  return Buffer.from(input.toString('latin1').replace(ANSWER, ''), 'latin1');
}

/** Each key as a plain terminal would send it. */
export function splitKeys(keys: string): string[] {
  return (keys.match(KEY) ?? []).map(plainKey);
}

function plainKey(key: string): string {
  const match = ENCODED_KEY.exec(key);
  if (!match) return key;
  const code = Number(match[1] ?? match[4]);
  const modifiers = Number(match[2] ?? match[3] ?? 1);
  if (code < 128 && modifiers === 1) return String.fromCharCode(code);
  return modifiers === 5 && code >= 92 && code <= 122 ? String.fromCharCode(code % 32) : key;
}

function inputRows({ rows, caret, cursorRow }: ScreenView): [string, string] {
  const row = caret?.row ?? cursorRow;
  return [rows[row - 1] ?? '', rows[row] ?? ''];
}

/** Follows a person's keys to tell whether they have a half-typed line. In doubt, they have. */
export class DraftTracker {
  /** Characters typed and not erased. */
  private length = 0;
  /** A key was pressed whose effect only the screen can tell, such as one that recalls history. */
  private unsure = false;
  private pasting = false;
  private lastKey = '';
  private lastKeyAt = -Infinity;
  /** The input as it looked before the first key. */
  private empty?: [string, string];

  /** `consumed` if a dialog or a full-screen command takes these keys, so that they leave nothing behind. */
  press(keys: string, screen: ScreenView, now: number, consumed: boolean): void {
    if (!consumed && this.length === 0 && !this.unsure && !this.isContinuation(screen)) this.empty = inputRows(screen);
    this.lastKeyAt = now;
    if (!consumed) for (const key of splitKeys(keys)) this.apply(key);
  }

  private apply(key: string): void {
    const submits = (key === '\r' || key === '\n') && this.lastKey !== '\\';
    if (key === '\x1b[200~' || key === '\x1b[201~') this.pasting = key === '\x1b[200~';
    else if (this.pasting) this.length++;
    else if (submits || key === '\x03') this.clear();
    else if (key === '\x15' && !this.unsure) this.length = 0;
    else if (key === '\x7f' || key === '\b') this.length = Math.max(0, this.length - 1);
    else if (key >= ' ') this.length++;
    else if (!ADDS_NOTHING.includes(key)) this.unsure = true;
    this.lastKey = key;
  }

  private clear(): void {
    this.length = 0;
    this.unsure = false;
  }

  /** A shell that waits for the rest of a command, where mail would become part of it. */
  private isContinuation(screen: ScreenView): boolean {
    const [, row] = inputRows(screen);
    return this.empty !== undefined && row !== this.empty[1] && CONTINUATION_PROMPT.test(row);
  }

  isTyping(screen: ScreenView, now: number, canonical: boolean): boolean {
    if (now - this.lastKeyAt < KEY_SETTLE_MS) return true;
    const [above, row] = inputRows(screen);
    // A blank row proves nothing about typed characters: output may have scrolled them away.
    const proves = !canonical && row !== '' ? above === this.empty?.[0] : this.length === 0 || this.lastKey === '\x17' || this.lastKey === '\x15';
    if (row === this.empty?.[1] && (proves || this.length === 0)) this.clear();
    const typing = this.length > 0 || this.unsure || this.isContinuation(screen);
    if (!typing) this.empty = undefined;
    return typing;
  }
}

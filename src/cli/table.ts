import { printableLine } from '../protocol/printable.js';
import type { Paint, Style } from './style.js';

export type Cell = string | [text: string, style: Style | undefined];

const GAP = '  ';
const NARROWEST_LAST_COLUMN = 20;
/** Characters that are known to take one column. */
const PLAIN = /^[\x20-\x7e\xc0-\u024f→←↑↓…─]*$/;

function widthOf(text: string): number {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- it takes 25 ms to load, which most tables need not pay
  return PLAIN.test(text) ? text.length : (require('string-width') as typeof import('string-width')).default(text);
}

/** Cuts text to a number of terminal columns, between characters. */
export function clip(text: string, columns: number): string {
  if (text.length <= columns * 8 && widthOf(text) <= columns) return text;
  if (PLAIN.test(text)) return `${text.slice(0, Math.max(0, columns - 1))}…`;
  let [clipped, used] = ['', 1];
  for (const { segment } of new Intl.Segmenter().segment(text.slice(0, columns * 8))) {
    if ((used += widthOf(segment)) > columns) break;
    clipped += segment;
  }
  return `${clipped}…`;
}

export function pad(text: string, columns: number): string {
  return text + ' '.repeat(Math.max(0, columns - widthOf(text)));
}

/** Aligned lines, with the last column cut to fit. Cells are made printable here, so they may hold a sender's text. */
export function table(rows: Cell[][], paint: Paint, columns = 160, minimumWidths: number[] = [], narrowestLast = NARROWEST_LAST_COLUMN): string[] {
  const cells = rows.map((row) => row.map((cell) => (typeof cell === 'string' ? { text: printableLine(cell) } : { text: printableLine(cell[0]), style: cell[1] })));
  const widths = (cells[0] ?? []).slice(0, -1).map((_, index) => cells.reduce((widest, row) => Math.max(widest, widthOf(row[index]?.text ?? '')), minimumWidths[index] ?? 0));
  const room = Math.max(narrowestLast, columns - widths.reduce((sum, width) => sum + width + GAP.length, 0));
  return cells.map((row) =>
    row
      .map(({ text, style }, index) => {
        const width = widths[index];
        return width === undefined ? paint(style, clip(text, room)) : paint(style, text) + ' '.repeat(width - widthOf(text));
      })
      .join(GAP)
      .trimEnd(),
  );
}

export function heading(...titles: string[]): Cell[] {
  return titles.map((title) => [title, 'dim']);
}

import xterm, { type IBufferCell, type IBufferLine, type Terminal } from '@xterm/headless';
import type { Caret, ScreenView } from './observation.js';

export const SCROLLBACK_ROWS = 2000;
const SHOW_CURSOR = 25;
const SYNCHRONIZED_UPDATE = 2026;
/** A program's report of its own state. It sends none until its query is answered. */
export const OSC_STATUS = 7501;

function isFaint(cell: IBufferCell): boolean {
  if (cell.isDim()) return true;
  const colour = cell.getFgColor();
  if (cell.isFgPalette()) return colour === 8 || (colour >= 238 && colour <= 249) || colour === 102 || colour === 145;
  const channels = [colour >> 16, (colour >> 8) & 255, colour & 255];
  return cell.isFgRGB() && Math.max(...channels) - Math.min(...channels) < 40 && Math.max(...channels) < 190 && Math.min(...channels) > 70;
}

/** The scrollback and the screen as text, with wrapped rows joined. */
export interface Transcript {
  lines: string[];
  /** The index of the cursor's line. */
  cursor: number;
}

/** A program's screen, as a terminal would show it. */
export class Screen {
  readonly terminal: Terminal;
  /** The private modes that the program has set or reset. */
  readonly modes = new Map<number, boolean>();
  private title = '';
  private status?: string;

  constructor(cols: number, rows: number) {
    this.terminal = new xterm.Terminal({ cols, rows, scrollback: SCROLLBACK_ROWS, allowProposedApi: true, logLevel: 'off' });
    const { parser } = this.terminal;
    this.terminal.onTitleChange((title) => (this.title = title));
    for (const final of ['h', 'l']) {
      parser.registerCsiHandler({ prefix: '?', final }, (params) => {
        for (const mode of params.flat()) this.modes.set(mode, final === 'h');
        return false;
      });
    }
    parser.registerEscHandler({ final: 'c' }, () => {
      this.modes.clear();
      return false;
    });
    parser.registerOscHandler(OSC_STATUS, (data) => {
      // A report with an id is about one of the program's tasks, not the program.
      if (!/(^|:)id=/.test(data)) this.status = /(?:^|:)state=(\w+)/.exec(data)?.[1] ?? this.status;
      return true;
    });
  }

  get cursorVisible(): boolean {
    return this.modes.get(SHOW_CURSOR) ?? true;
  }

  write(data: string | Uint8Array): Promise<void> {
    return new Promise((resolve) => this.terminal.write(data, resolve));
  }

  private line(row: number): IBufferLine | undefined {
    const buffer = this.terminal.buffer.active;
    return buffer.getLine(buffer.baseY + row);
  }

  private caretAt(row: number, column: number): Caret {
    const line = this.line(row);
    const cells = Array.from({ length: Math.max(0, this.terminal.cols - column - 1) }, (_, offset) => line?.getCell(column + 1 + offset));
    const firstInk = cells.find((cell) => cell?.getChars().trim());
    return {
      row,
      before: line?.translateToString(false, 0, column) ?? '',
      after: line?.translateToString(true, column).trimEnd() ?? '',
      afterIsFaint: firstInk !== undefined && isFaint(firstInk),
    };
  }

  private findCaret(): Caret | undefined {
    const { cursorX, cursorY } = this.terminal.buffer.active;
    if (this.cursorVisible) return this.caretAt(cursorY, cursorX);
    const cell = this.terminal.buffer.active.getNullCell();
    for (let row = this.terminal.rows - 1; row >= 0; row--) {
      const line = this.line(row);
      const inverse: number[] = [];
      for (let column = 0; column < this.terminal.cols; column++) {
        if (line?.getCell(column, cell)?.isInverse() && cell.getWidth() > 0) inverse.push(column);
      }
      // Several inverse cells are a selected choice or a status bar.
      if (inverse.length === 1) return this.caretAt(row, inverse[0] ?? 0);
    }
    return undefined;
  }

  rowText(row: number): string {
    return this.line(row)?.translateToString(true).trimEnd() ?? '';
  }

  view(): ScreenView {
    return {
      rows: Array.from({ length: this.terminal.rows }, (_, row) => this.rowText(row)),
      cursorRow: this.terminal.buffer.active.cursorY,
      caret: this.findCaret(),
      title: this.title,
      status: this.status,
      bracketedPaste: this.terminal.modes.bracketedPasteMode,
      midFrame: this.modes.get(SYNCHRONIZED_UPDATE),
    };
  }

  transcript(): Transcript {
    const { normal, active } = this.terminal.buffer;
    const transcript: Transcript = { lines: [], cursor: 0 };
    const { lines } = transcript;
    for (const buffer of active.type === 'normal' ? [normal] : [normal, active]) {
      for (let row = 0; row < buffer.length; row++) {
        const line = buffer.getLine(row);
        const text = line?.translateToString(true) ?? '';
        lines.push(line?.isWrapped && row > 0 ? (lines.pop() ?? '') + text : text);
        if (row === buffer.baseY + buffer.cursorY) transcript.cursor = lines.length - 1;
      }
      while (lines.at(-1)?.trim() === '') lines.pop();
    }
    return { ...transcript, lines: lines.map((line) => line.trimEnd()) };
  }

  dispose(): void {
    this.terminal.dispose();
  }
}

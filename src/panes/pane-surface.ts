import { basename } from 'node:path';
import { foregroundJob, isReading, pagerOrEditor } from '../gate/foreground.js';
import { readLineMode } from '../gate/line-mode.js';
import type { LineMode, ScreenView, Sight } from '../gate/observation.js';
import { detectProfile, isShell, type Profile } from '../gate/profiles.js';
import { Screen, type Transcript } from '../gate/screen.js';
import { showsDraft } from '../gate/signs.js';
import type { Surface } from '../gate/surface.js';
import { hasUnreadInput, withTerminal } from '../gate/unread-input.js';
import { pause, Scope, Wakeup } from '../home/waiting.js';
import type { Pane, Shot } from './pane.js';

/** A pane raises no events, so it is looked at this often. */
const LOOK_MS = 500;
/** A person's keys show only as changes to the input, so it must have been still this long. */
const KEY_GAP_MS = 400;
const AGENT_PROMPT = /^[\s│]{0,2}[❯›>](\s|$)/;

/** Where the multiplexer gives only text: at the end of an agent's input if one shows, else at the end of the text. */
function guessCursor(rows: string[]): { x: number; y: number } {
  const last = Math.max(0, rows.findLastIndex((row) => row.trim() !== ''));
  let y = rows.findLastIndex((row, at) => at > last - 12 && AGENT_PROMPT.test(row));
  const isInput = y >= 0 && (y === last || rows.slice(y + 1).some((row) => /^\s*[─▀╰]{3}/.test(row)));
  if (!isInput) return { x: rows[last + 1] === undefined ? (rows[last]?.length ?? 0) : 0, y: rows[last + 1] === undefined ? last : last + 1 };
  while (/^\s\s+\S/.test(rows[y + 1] ?? '')) y++;
  return { x: Math.max(2, rows[y]?.trimEnd().length ?? 0), y };
}

async function toView({ text, cols, cursor: told, title }: Shot): Promise<ScreenView> {
  const rows = text.split(/\r?\n/);
  const cursor = told === undefined ? guessCursor(rows) : told;
  const screen = new Screen(cols ?? Math.max(80, ...rows.map((row) => row.length * 2 + 1)), Math.max(rows.length, (cursor?.y ?? 0) + 1));
  await screen.write(`\x1b[?7l${rows.join('\r\n')}${cursor ? `\x1b[${cursor.y + 1};${cursor.x + 1}H` : '\x1b[?25l'}`);
  const view = { ...screen.view(), title: title ?? '' };
  screen.dispose();
  return view;
}

async function lineModeOf(tty: string | undefined): Promise<LineMode> {
  return tty ? withTerminal(tty, readLineMode) : { canonical: false, echo: false, guessed: true };
}

/** What has a pane's keyboard, as far as can be told. */
function programOf({ pid, command }: Shot): { identity: string; command: string[] } {
  const job = pid === undefined ? undefined : foregroundJob(pid);
  const words = job?.command ?? command ?? [];
  return { identity: `${job?.pid ?? ''} ${words[0] ?? ''}`, command: words };
}

/** A multiplexer's pane, as a terminal that mail can be typed into. It belongs to the program that it had at the start. */
export class PaneSurface implements Surface {
  readonly changed = new Wakeup();
  readonly keysTyped = 0;
  readonly mayBeShell = true;
  readonly asciiOnly: boolean;
  private readonly life = new Scope();
  /** Aborts when the pane has closed. */
  readonly closed: AbortSignal = this.life.signal;
  private readonly program: ReturnType<typeof programOf>;
  private readonly profile?: Profile;
  private seen = { key: '', at: 0, row: '', rowAt: 0 };

  constructor(private readonly pane: Pane, private shot: Shot, profiles: Profile[], profile?: Profile) {
    this.program = programOf(shot);
    // Its locale is unknown, and a line editor in the wrong one reads high bytes as Meta keys.
    this.asciiOnly = this.program.command.length === 0 || isShell(this.program.command);
    const found = profile ?? detectProfile(profiles, this.program.command)?.profile;
    // Reports go to the multiplexer, not here.
    this.profile = found && { ...found, reports_state: false };
  }

  get pid(): number | undefined {
    return this.shot.pid;
  }

  /** Until the pane closes, or `stop` aborts. */
  async watch(stop: AbortSignal): Promise<void> {
    while (!stop.aborted && !this.closed.aborted) await this.refresh().then(() => pause(LOOK_MS, stop));
  }

  private async refresh(): Promise<Shot> {
    // One failure may be a multiplexer that is busy.
    this.shot = await this.pane.shoot().catch(() => this.pane.shoot()).catch((error: unknown) => (this.life.abort(error), this.shot));
    const key = JSON.stringify(this.shot);
    if (key !== this.seen.key) {
      this.seen = { ...this.seen, key, at: performance.now() };
      this.changed.notify();
    }
    return this.shot;
  }

  private occupant(shot: Shot): string | undefined {
    if (this.closed.aborted) return 'nothing, since the pane has closed,';
    if (shot.isScrolling) return "the multiplexer's copy mode";
    const { identity, command } = programOf(shot);
    if (identity === this.program.identity) return shot.pid === undefined ? undefined : pagerOrEditor(shot.pid);
    return `another program than at the start, ${basename(command[0] ?? 'unknown')},`;
  }

  async observe(): Promise<Sight> {
    // The screen last, since it is what a key must not be too late for.
    const lineMode = await lineModeOf(this.shot.tty).catch(() => lineModeOf(undefined));
    const shot = await this.refresh();
    const [screen, now, { profile }] = [await toView(shot), performance.now(), this];
    const row = screen.rows[screen.caret?.row ?? screen.cursorRow] ?? '';
    if (row !== this.seen.row) this.seen = { ...this.seen, row, rowAt: now };
    const isContinuation = isShell(this.program.command) && /^(\w+ ?)*>$/.test(row);
    return {
      profile,
      screen,
      lineMode,
      reading: lineMode.canonical && shot.pid && shot.tty ? isReading(shot.pid, shot.tty) : undefined,
      occupiedBy: this.occupant(shot),
      personTyping: isContinuation || showsDraft(screen, profile, lineMode.canonical),
      quietMs: Math.min(now - this.seen.at, now - this.seen.rowAt < KEY_GAP_MS ? 0 : Infinity),
      hasPrinted: true,
      stillMs: now - this.seen.rowAt,
    };
  }

  async type(input: string): Promise<void> {
    const text = input.replace(/\r$/, '');
    if (text !== '') await this.pane.paste(text);
    if (text !== input) await this.pane.enter();
    await this.refresh();
  }

  /** What a closed pane's program had read cannot be known. */
  async hasUnreadInput(): Promise<boolean> {
    return this.shot.tty !== undefined && withTerminal(this.shot.tty, hasUnreadInput).catch(() => true);
  }

  /** A person's keys go straight to the pane. */
  holdKeys(): () => void {
    return () => undefined;
  }

  async transcript(): Promise<Transcript> {
    const lines = (await this.pane.history().catch(() => this.shot.text)).trimEnd().split('\n').map((line) => line.trimEnd());
    return { lines, cursor: -1 };
  }
}

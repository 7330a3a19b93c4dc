import { Board } from '../../client/board.js';
import { resume } from '../../client/held-mail.js';
import { dialogNews } from '../../client/needs-person.js';
import { notifyOfMail } from '../../client/person-mail.js';
import { send } from '../../client/sending.js';
import type { Session } from '../../client/session.js';
import { kill } from '../../control/client.js';
import { splitInput, splitKeys } from '../../gate/keys.js';
import { Notifier } from '../../home/notifier.js';
import { Scope } from '../../home/waiting.js';
import { terminalOutlet } from '../../panes/multiplexers.js';
import { AgxError, messageOf } from '../../protocol/errors.js';
import { printable, printableLine } from '../../protocol/printable.js';
import { DEFAULT_SIZE, makeTerminalRaw, terminalSize } from '../../pty-agent/console.js';
import { attach } from '../attach.js';
import type { Context } from '../context.js';
import { receiptView } from '../receipt-view.js';
import { frame, KEYS } from './frame.js';

/** The alternate screen, with no cursor and no wrapping, and with pastes marked so that they are never taken for keys. */
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l\x1b[?2004h';
const LEAVE = '\x1b[?2004l\x1b[?7h\x1b[?25h\x1b[?1049l';
const MOVES: Record<string, number> = { '\x1b[A': -1, '\x1bOA': -1, '\x10': -1, '\x1b[B': 1, '\x1bOB': 1, '\x0e': 1, '\t': 1 };

type Mode = { is: 'list'; said?: string } | { is: 'send'; to: string; text: string } | { is: 'kill'; name: string };

class Top {
  private mode: Mode = { is: 'list' };
  /** Until the person moves it, the selection is on whoever is first. */
  private chosen?: string;
  private pasting = false;
  private giveBack?: () => void;

  constructor(private readonly context: Context, private readonly session: Session, private readonly board: Board, private readonly running: Scope) {}

  private get selected(): string | undefined {
    const { agents } = this.board;
    return (agents.find(({ name }) => name === this.chosen) ?? agents[0])?.name;
  }

  takeTerminal(): void {
    const { stdin, stdout } = process;
    const restore = makeTerminalRaw();
    const onData = (data: Buffer): void => {
      for (const key of splitKeys(splitInput(data.toString()).keys)) if (this.giveBack) this.press(key);
      this.draw();
    };
    stdin.on('data', onData).resume();
    stdout.write(ENTER);
    this.giveBack = () => {
      stdin.off('data', onData).pause();
      stdout.write(LEAVE);
      restore();
    };
    this.draw();
  }

  releaseTerminal(): void {
    this.giveBack?.();
    this.giveBack = undefined;
  }

  private footer(cols: number): string {
    const { mode } = this;
    if (mode.is === 'send') return `To ${mode.to} (esc cancels): ${printable([...mode.text.replaceAll('\n', '⏎')].slice(-cols / 4).join(''))}▏`;
    return mode.is === 'kill' ? `Kill ${mode.name} and all its processes? y/n` : (mode.said ?? KEYS);
  }

  readonly draw = (): void => {
    if (!this.giveBack) return;
    const { cols, rows } = terminalSize() ?? DEFAULT_SIZE;
    const lines = frame(this.board, { selected: this.selected, footer: this.footer(cols) }, cols, rows, this.context.paint);
    process.stdout.write(`\x1b[?2026h${lines.map((line, row) => `\x1b[${row + 1};1H\x1b[K${line}`).join('')}\x1b[?2026l`);
  };

  private report(work: Promise<string>): void {
    this.mode = { is: 'list' };
    void work.catch(messageOf).then((said) => {
      if (this.mode.is === 'list') this.mode = { is: 'list', said: printableLine(said) };
      this.draw();
    });
  }

  private compose(mode: Extract<Mode, { is: 'send' }>, key: string): void {
    if (this.pasting || key >= ' ') mode.text = key === '\x7f' ? [...mode.text].slice(0, -1).join('') : mode.text + key.replace('\r', '\n');
    else if (key === '\r') this.report(send(this.session, mode.to, mode.text).then((sent) => receiptView(sent, (_, text) => text)));
    else if (key === '\x1b' || key === '\x03') this.mode = { is: 'list' };
  }

  private press(key: string): void {
    const { mode, selected: name, session } = this;
    if (/^\x1b\[20[01]~$/.test(key)) this.pasting = key.endsWith('0~');
    else if (mode.is === 'send') this.compose(mode, key);
    else if (this.pasting) return;
    else if (mode.is === 'kill') this.report(key === 'y' ? kill(session, mode.name).then(() => `Ended ${mode.name}.`) : Promise.resolve(KEYS));
    else if (key === 'q' || key === '\x03') this.running.close();
    else if (name) this.act(key, name);
  }

  private act(key: string, name: string): void {
    const { board: { agents }, session } = this;
    this.mode = key === 's' ? { is: 'send', to: name, text: '' } : key === 'k' ? { is: 'kill', name } : { is: 'list' };
    if (MOVES[key]) this.chosen = (agents[agents.findIndex((agent) => agent.name === name) + MOVES[key]] ?? { name }).name;
    if (key === 'r') this.report(resume(session, name).then(({ resumed }) => (resumed ? `Released the mail of ${name}.` : `The loop brake holds nothing for ${name}.`)));
    if (key !== '\r' && key !== 'a') return;
    this.releaseTerminal();
    const watch = (readOnly: boolean): Promise<string> => attach(session, name, readOnly, this.running.signal);
    const attached = watch(false).catch((error: Error) => (error.message.includes('--allow-control') ? watch(true) : Promise.reject(error)));
    this.report(attached.finally(() => this.running.signal.aborted || this.takeTerminal()));
  }
}

export async function top(context: Context): Promise<void> {
  if (!process.stdin.isTTY || !process.stdout.isTTY || context.options.json) throw new AgxError('invalid', 'top needs a terminal: for scripts, use agx ps --json and agx log --follow');
  const session = await context.session();
  await session.link.useOr((hub) => session.identity(hub), () => undefined);
  const [running, board, notifier] = [new Scope(context.interruption()), new Board(session, 100), new Notifier(session.home)];
  const screen = new Top(context, session, board, running);
  notifier.outlets.add(terminalOutlet(context.io.env, (text) => process.stdout.write(text)));
  session.link.persist((hub, signal) => notifyOfMail(session, hub, notifier, signal), running.signal, () => undefined).catch(() => undefined);
  process.on('SIGWINCH', screen.draw).on('exit', () => screen.releaseTerminal());
  screen.takeTerminal();
  void board.run(running.signal);
  for (let waiting = new Set<string>(); !running.signal.aborted; await board.changed.next(running.signal, 1000)) {
    screen.draw();
    // Agents in the background, or on other machines, have no terminal here to notify through.
    const now = board.agents.filter(({ state }) => state === 'dialog').map(({ name }) => name);
    for (const agent of now) if (!waiting.has(agent)) void notifier.notify(dialogNews(agent));
    waiting = new Set(now);
  }
  screen.releaseTerminal();
}

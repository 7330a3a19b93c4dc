import { constants } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { terminalNotice } from '../home/notifier.js';
import { newId } from '../protocol/envelope.js';
import { AgxError } from '../protocol/errors.js';
import { callProgram, type Multiplexer, type Pane, type Shot } from './pane.js';

const FIELDS = ['pane_dead', 'pane_width', 'cursor_flag', 'cursor_x', 'cursor_y', 'pane_in_mode', 'pane_input_off', 'pane_synchronized', 'pane_pid', 'pane_tty', 'pane_title'];

/** The first that fits. Agents draw badly in less than about 40 by 20, so where no pane can spare that, it gets a new window. */
const SPLITS = [{ flag: '-h', from: { cols: 160, rows: 0 } }, { flag: '-v', from: { cols: 0, rows: 40 } }, { flag: '-h', from: { cols: 80, rows: 0 } }];

function toShot(output: string): Shot {
  const rows = output.split('\n').slice(0, -1);
  const [dead, cols, visible, x, y, inMode, inputOff, synchronized, pid, tty, ...title] = rows.pop()?.split(' ') ?? [];
  if (dead === '1') throw new AgxError('not_found', "the pane's program has ended");
  const cursor = visible === '1' ? { x: Number(x), y: Number(y) } : null;
  // With synchronised panes, an Enter would reach the others too.
  return { text: rows.join('\n'), cols: Number(cols), cursor, isScrolling: inMode !== '0' || inputOff === '1' || synchronized === '1', pid: Number(pid), tty, title: title.join(' ') };
}

export function tmux(env: NodeJS.ProcessEnv): Multiplexer {
  // `-u`, or a client in the C locale is sent "_" for every other character.
  const call = (args: string[], input?: string): Promise<string> => callProgram(env, 'tmux', ['-u', ...args], input);
  const ownPane = env.TMUX ? (env.TMUX_PANE ?? '') : undefined;
  const here = ownPane ? ['-t', ownPane] : [];
  return {
    ownPane,
    async pane(target): Promise<Pane> {
      // `-N` keeps spaces at the ends of rows, one of which may be the caret.
      const show = (id: string, format: string): Promise<string> => call(['capture-pane', '-p', '-e', '-N', '-t', id, ';', 'display-message', '-p', '-t', id, format]);
      // A place such as `work:1.0` may come to mean another pane; an id never does.
      const id = (await show(/^\d+$/.test(target) ? `%${target}` : target, '#{pane_id}')).trimEnd().split('\n').at(-1) ?? '';
      const buffer = `agx-${newId()}`;
      return {
        shoot: async () => toShot(await show(id, FIELDS.map((field) => `#{${field}}`).join(' '))),
        history: () => call(['capture-pane', '-p', '-J', '-S', '-2000', '-t', id]),
        paste: (text) => call(['load-buffer', '-b', buffer, '-', ';', 'paste-buffer', '-p', '-r', '-d', '-b', buffer, '-t', id], text),
        enter: () => call(['send-keys', '-t', id, 'Enter']),
        close: () => call(['kill-pane', '-t', id]),
      };
    },
    async open(name, _cwd, command) {
      const run = ['-d', '-P', '-F', '#{pane_id}', '--', ...command];
      const panes = (await call(['list-panes', ...here, '-F', '#{pane_id} #{pane_width} #{pane_height}'])).trim().split('\n').map((row) => row.split(' '));
      // The largest in the caller's window, so that the caller's own does not shrink with every agent.
      const [id = '', cols, rows] = panes.reduce((best, pane) => (Number(pane[1]) * Number(pane[2]) >= Number(best[1]) * Number(best[2]) ? pane : best));
      const split = SPLITS.find(({ from }) => Number(cols) >= from.cols && Number(rows) >= from.rows);
      const window = (): Promise<string> => call(['new-window', '-n', name, ...run]);
      return (await (split ? call(['split-window', split.flag, '-t', id, ...run]).catch(window) : window())).trim();
    },
    /** Straight to the terminals outside tmux, since it passes nothing on by default. */
    async notify(title, body) {
      const terminals = (await call(['list-clients', '-F', '#{client_tty}'])).split('\n').filter((path) => path.startsWith('/dev/'));
      await Promise.all(terminals.map((path) => writeFile(path, terminalNotice(title, body), { flag: constants.O_WRONLY | constants.O_NOCTTY | constants.O_NONBLOCK })));
      return terminals.length > 0;
    },
  };
}

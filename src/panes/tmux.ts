import { constants } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { terminalNotice } from '../home/notifier.js';
import { newId } from '../protocol/envelope.js';
import { AgxError } from '../protocol/errors.js';
import { callProgram, type Multiplexer, type Pane, type Shot } from './pane.js';

const FIELDS = ['pane_dead', 'pane_width', 'cursor_flag', 'cursor_x', 'cursor_y', 'pane_in_mode', 'pane_input_off', 'pane_synchronized', 'pane_pid', 'pane_tty', 'pane_title'];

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
      const show = (id: string, format: string): Promise<string> => call(['capture-pane', '-p', '-e', '-t', id, ';', 'display-message', '-p', '-t', id, format]);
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
      const [width = 0, height = 0] = (await call(['display-message', '-p', ...here, '#{pane_width} #{pane_height}'])).split(' ').map(Number);
      const window = (): Promise<string> => call(['new-window', '-n', name, ...run]);
      // Agents draw badly in less than about 40 by 12, so a pane that small gets a window instead.
      const split = width > 80 ? '-h' : height > 24 ? '-v' : undefined;
      return (await (split ? call(['split-window', split, ...here, ...run]).catch(window) : window())).trim();
    },
    /** Straight to the terminals outside tmux, since it passes nothing on by default. */
    async notify(title, body) {
      const terminals = (await call(['list-clients', '-F', '#{client_tty}'])).split('\n').filter((path) => path.startsWith('/dev/'));
      await Promise.all(terminals.map((path) => writeFile(path, terminalNotice(title, body), { flag: constants.O_WRONLY | constants.O_NOCTTY | constants.O_NONBLOCK })));
      return terminals.length > 0;
    },
  };
}

import { execFileSync } from 'node:child_process';
import { endTree } from '../../src/home/process-tree.ts';
import { needProgram } from './tools.js';

/** A tmux server on its own socket, with one shell, and the variables that a command in that shell has. */
export function startTmux(context, machine, { cols = 200, rows = 50 } = {}) {
  const [program, socket] = [needProgram(context, 'tmux'), machine.world.path('tmux')];
  // The server's own environment leads to the wrong home and hub.
  const stale = { ...machine.env, AGX_HOME: machine.world.path('stale'), AGX_HUB: 'nats://127.0.0.1:1' };
  const tmux = (...args) => execFileSync(program, ['-u', '-f', '/dev/null', '-S', socket, ...args], { env: stale, encoding: 'utf8', stdio: 'pipe' }).trimEnd();
  const pane = tmux('new-session', '-d', '-x', String(cols), '-y', String(rows), '-P', '-F', '#{pane_id}', 'env', 'PS1=ready$ ', 'bash', '--norc');
  machine.world.defer(async () => {
    // The server does not wait for its panes' programs, which may still be writing to the test's folder.
    const leaders = tmux('list-panes', '-a', '-F', '#{pane_pid}').split('\n').map(Number);
    tmux('kill-server');
    await Promise.all(leaders.map((pid) => endTree(pid)));
  });
  Object.assign(machine.env, { TMUX: `${socket},0,0`, TMUX_PANE: pane });
  return Object.assign(tmux, {
    pane,
    socket,
    screen: (id) => tmux('capture-pane', '-p', '-t', id),
    panes: () => tmux('list-panes', '-a', '-F', '#{pane_id}').split('\n'),
    /** Opens a window whose command has the machine's own environment. */
    open: (...command) => tmux('new-window', '-d', '-P', '-F', '#{pane_id}', 'env', '-u', 'AGX_HUB', `AGX_HOME=${machine.home}`, ...command),
  });
}

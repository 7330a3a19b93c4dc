// Stands in for zellij 0.44's `action` command, as its documentation describes it, with tmux behind it.
import { execFileSync } from 'node:child_process';

const [, verb, ...args] = process.argv.slice(2);
const tmux = (...words) => execFileSync('tmux', ['-u', '-S', process.env.STAND_IN_TMUX, ...words], { encoding: 'utf8' });
const target = () => ['-t', `%${args[args.indexOf('--pane-id') + 1].replace('terminal_', '')}`];

function listPanes() {
  const rows = tmux('list-panes', '-a', '-F', '#{pane_id} #{pane_width} #{cursor_flag} #{cursor_x} #{cursor_y} #{pane_current_command}').trim().split('\n');
  return rows.map((row) => row.slice(1).split(' ')).map(([id, cols, visible, x, y, command]) => ({
    id: Number(id), is_plugin: false, exited: false, pane_command: command, pane_content_columns: Number(cols),
    pane_x: 0, pane_y: 0, pane_content_x: 1, pane_content_y: 1, cursor_coordinates_in_pane: visible === '1' ? [Number(x) + 1, Number(y) + 1] : null,
  }));
}

const actions = {
  'new-pane': () => tmux('new-window', ...(args.includes('--no-focus') ? ['-d'] : []), '-P', '-F', '#{pane_id}', 'sh', '-c', 'ZELLIJ=0 ZELLIJ_PANE_ID=${TMUX_PANE#%} exec env -u TMUX "$@"', 'sh', ...args.slice(args.indexOf('--') + 1)).replace('%', 'terminal_'),
  'list-panes': () => JSON.stringify(listPanes()),
  'dump-screen': () => tmux('capture-pane', '-p', ...(args.includes('--ansi') ? ['-e'] : []), ...target()),
  paste: () => tmux('set-buffer', args.at(-1), ';', 'paste-buffer', '-p', '-d', ...target()),
  'send-keys': () => tmux('send-keys', ...target(), args.at(-1)),
  'close-pane': () => tmux('kill-pane', ...target()),
};
process.stdout.write(args.includes('--help') ? '--pane-id --ansi --no-focus\n' : actions[verb]());

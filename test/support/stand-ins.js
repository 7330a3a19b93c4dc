import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { program } from './world.js';

/** Each makes a machine look as if it ran in that multiplexer, and returns its address for a tmux pane. */
export const MULTIPLEXERS = {
  tmux: () => (pane) => `tmux:${pane}`,

  zellij(machine, tmux) {
    const bin = machine.world.path('bin');
    mkdirSync(bin);
    writeFileSync(join(bin, 'zellij'), `#!/bin/sh\nexec ${program('zellij').join(' ')} "$@"\n`, { mode: 0o755 });
    Object.assign(machine.env, { TMUX: undefined, ZELLIJ: '0', ZELLIJ_PANE_ID: '0', STAND_IN_TMUX: tmux.socket, PATH: `${bin}:${machine.env.PATH}` });
    return (pane) => `zellij:${pane.slice(1)}`;
  },

  /** cmux's socket protocol, as its documentation describes it, with tmux behind it. */
  async cmux(machine, tmux) {
    const methods = {
      'surface.split'({ focus, initial_input: input }) {
        const pane = tmux('new-window', ...(focus ? [] : ['-d']), '-P', '-F', '#{pane_id}', 'env', '-u', 'TMUX', 'sh');
        tmux('send-keys', '-l', '-t', pane, input);
        return { surface_id: pane };
      },
      'surface.read_text': ({ surface_id: pane }) => ({ text: tmux.screen(pane) }),
      'surface.send_text': ({ surface_id: pane, text }) => void tmux('send-keys', '-l', '-t', pane, text),
      'surface.send_key': ({ surface_id: pane, key }) => void tmux('send-keys', '-t', pane, key),
      'surface.close': ({ surface_id: pane }) => void tmux('kill-pane', '-t', pane),
      'notification.create': ({ body }) => void (machine.notified = body),
    };
    const answer = ({ id, method, params }) => {
      try {
        if (params.workspace_id !== 'ws' || !params.surface_id) throw new Error('not addressed');
        return { id, ok: true, result: methods[method](params) ?? {} };
      } catch (error) {
        return { id, ok: false, error: { code: 'not_found', message: error.message } };
      }
    };
    const server = createServer((socket) => createInterface({ input: socket }).on('error', () => undefined).on('line', (line) => socket.write(`${JSON.stringify(answer(JSON.parse(line)))}\n`)));
    await once(server.listen(machine.world.path('cmux')), 'listening');
    machine.world.defer(() => server.close());
    Object.assign(machine.env, { TMUX: undefined, CMUX_SOCKET_PATH: server.address(), CMUX_WORKSPACE_ID: 'ws', CMUX_SURFACE_ID: tmux.pane });
    return (pane) => `cmux:${pane}`;
  },
};

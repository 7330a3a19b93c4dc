// The wrapper's half: the same `run` as in a process of its own, on the connection that is already open.
import { Session } from '../client/session.js';
import type { Channel, Handlers } from '../control/channel.js';
import type { Io } from './io.js';

const LOGIN_VARIABLE = /^AGX_(HUB_|MACHINE$)/;

/** All that decides which hub a session reaches, as whom, and within what limits. */
function setting({ home, link }: Session): string {
  const login = Object.entries(home.childEnv).filter(([key]) => LOGIN_VARIABLE.test(key)).sort();
  return JSON.stringify([home.dir, home.config, link.target.dir, link.target.setting, login]);
}

async function remoteStdin(channel: Channel, evenIfTerminal: boolean): ReturnType<Io['stdin']> {
  const read = async (): ReturnType<Channel['next']> => (channel.send({ read: { evenIfTerminal } }), channel.next());
  const first = await read();
  async function* chunks(): AsyncGenerator<Uint8Array> {
    for (let frame = first; !frame?.eof; frame = await read()) {
      // Half a text must not be sent for the whole.
      if (frame?.input === undefined) throw new Error('the command was interrupted');
      yield Buffer.from(frame.input, 'base64');
    }
  }
  return first?.eof === 'terminal' ? undefined : chunks();
}

export function commandHandler(session: Session, run: (args: string[], io: Io, shared: Session) => Promise<number>): Handlers['command'] {
  return async ({ args, env, stdout, stderr }, channel) => {
    if (setting(await Session.open({ env })) !== setting(session)) return undefined;
    // The caller may have given up waiting, and be doing it itself.
    channel.send({ accepted: true });
    if (!(await channel.next())?.accepted) return undefined;
    const io: Io = {
      env,
      cwd: '/',
      stdout: { ...stdout, write: (text) => channel.send({ stdout: text }) },
      stderr: { ...stderr, write: (text) => channel.send({ stderr: text }) },
      stdin: (evenIfTerminal) => remoteStdin(channel, evenIfTerminal),
    };
    return run(args, io, session);
  };
}

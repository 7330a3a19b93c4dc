import { delimiter } from 'node:path';
import type { Session } from '../client/session.js';
import { socketPath } from '../control/socket.js';
import { readIfPresent, writeAtomic } from '../home/files.js';
import { commandScript } from '../home/install.js';
import { shellQuote } from '../home/programs.js';

/** An `agx` that is this very installation, however it was started. Returns its folder. */
function installShim({ home }: Session): string {
  const script = `#!/bin/sh\nexec ${shellQuote(process.execPath)} ${shellQuote(commandScript())} "$@"\n`;
  const file = home.path('bin', 'agx');
  if (readIfPresent(file) !== script) writeAtomic(file, script, { mode: 0o700, durable: false });
  return home.path('bin');
}

/** The wrapper's environment, with what makes `agx` act as this agent on this hub. */
export function childEnv(session: Session, name: string, cwd: string): NodeJS.ProcessEnv {
  const env = session.home.childEnv;
  return {
    ...env,
    AGX_NAME: name,
    RZ_AGENT_NAME: name,
    AGX_SOCKET: socketPath(session.home, name),
    AGX_HUB: session.link.target.setting,
    RZ_HUB: env.RZ_HUB && session.link.target.setting,
    PATH: [installShim(session), env.PATH ?? '/usr/local/bin:/usr/bin:/bin'].join(delimiter),
    PWD: cwd,
    // Claude Code refuses to start inside itself, and an agent that it starts here is not inside it.
    CLAUDECODE: undefined,
    TERM: env.TERM || 'xterm-256color',
  };
}

import { primerText } from '../client/primer.js';
import { RunningAgent, type AgentSpec } from '../client/running-agent.js';
import type { Session } from '../client/session.js';
import type { Access } from '../control/frames.js';
import { hostTerminal } from '../control/host.js';
import { allProfiles, namedProfile } from '../gate/profiles.js';
import { Typist } from '../gate/typist.js';
import { endTree } from '../home/process-tree.js';
import { Scope } from '../home/waiting.js';
import { readState } from '../hub/managed-state.js';
import { AgxError } from '../protocol/errors.js';
import { findPane, terminalOutlet } from './multiplexers.js';
import { PaneSurface } from './pane-surface.js';

export interface PaneOptions extends Omit<AgentSpec, 'type'> {
  /** Such as `tmux:%3`. */
  address: string;
  profile?: string;
  notice?: boolean;
  bootstrap?: boolean;
  access?: Access;
}

/** Makes a pane that is already running an agent, until it closes or `stop` aborts. */
export async function listenToPane(session: Session, options: PaneOptions, stop: AbortSignal): Promise<void> {
  const { home } = session;
  const profiles = options.profile === 'none' ? [] : allProfiles(home.config);
  const pane = await findPane(home.env, options.address);
  const surface = new PaneSurface(pane, await pane.shoot(), profiles, options.profile === undefined ? undefined : namedProfile(profiles, options.profile));
  const agent = await RunningAgent.claim(session, { ...options, type: 'pane' });
  const { name, notifier } = agent;
  const listening = new Scope(stop, surface.closed);
  let killing: Promise<void> | undefined;
  const kill = async (): Promise<void> => {
    if (surface.pid) await endTree(surface.pid, [readState(home)?.server?.pid]);
    await pane.close().catch(() => undefined);
  };
  const attach = (): Promise<never> => Promise.reject(new AgxError('refused', `${name} is the pane ${options.address}: go there, or read it with agx logs ${name}`));
  try {
    notifier.outlets.add(terminalOutlet(home.env, (text) => process.stderr.isTTY && process.stderr.write(text)));
    const primer = options.bootstrap ? { name, text: `${primerText(name, { typed: true })} Add --as ${name} to every agx command.` } : undefined;
    const typist = new Typist(surface, { alwaysNotice: options.notice ?? false, primer });
    await hostTerminal(agent, { typist, scrollback: surface, access: options.access, handlers: { kill: () => (killing ??= kill()), attach } });
    await surface.watch(listening.signal);
    await killing;
    if (surface.closed.aborted && !killing) await notifier.notify({ event: 'exit', agent: name, text: `the pane of ${name} has closed` });
  } finally {
    listening.close();
    await agent.close();
  }
}

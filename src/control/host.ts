// What every agent with a terminal does, whether it wraps a program or listens to a pane.
import { dialogNews } from '../client/needs-person.js';
import { notifyOfMail } from '../client/person-mail.js';
import type { RunningAgent } from '../client/running-agent.js';
import type { State } from '../gate/gate.js';
import type { Typist } from '../gate/typist.js';
import { pause } from '../home/waiting.js';
import type { Handlers } from './channel.js';
import type { Access, Inspection } from './frames.js';
import { serveLogs, type Scrollback } from './logs.js';
import { serveRemote } from './remote.js';
import { listenOnSocket, socketPath } from './socket.js';

/** A dialog that is answered at once, or a redraw that looks like one, needs nobody's attention. */
const DIALOG_NOTICE_MS = 1000;

export interface Hosting {
  typist: Typist;
  scrollback: Scrollback;
  handlers: Handlers;
  /** What other machines may do. */
  access?: Access;
}

async function inspect(agent: RunningAgent, typist: Typist): Promise<Inspection> {
  const [{ observation, verdict }, { state }, trouble = null] = await Promise.all([typist.look(), agent.activity(), agent.checkFlow()]);
  const { profile, lineMode, screen: { rows, caret, title, status = null, bracketedPaste } } = observation;
  return {
    ...(state === 'loop' ? { state, why: `the loop brake is on: run agx resume ${agent.name}` } : { state: verdict.state, why: verdict.why }),
    profile: profile?.name ?? null,
    title,
    status,
    caret: caret ? { row: caret.row, column: caret.before.length } : null,
    bracketedPaste,
    canonical: lineMode.canonical,
    screen: rows,
    trouble,
  };
}

async function reportState(agent: RunningAgent, typist: Typist, state: State): Promise<void> {
  agent.announce();
  if (state !== 'dialog') return;
  await pause(DIALOG_NOTICE_MS, agent.stopped);
  if (agent.stopped.aborted || (await typist.look()).verdict.state !== 'dialog') return;
  await agent.notifier.notify(dialogNews(agent.name));
}

/** Serves the agent's mail and the requests for its terminal, until it stops. */
export async function hostTerminal(agent: RunningAgent, { typist, scrollback, handlers: own, access }: Hosting): Promise<void> {
  const { session, name, stopped } = agent;
  const handlers: Handlers = { ...own, inspect: () => inspect(agent, typist), logs: (request, channel) => serveLogs(scrollback, request, channel, stopped) };
  typist.start(stopped, (state) => void reportState(agent, typist, state).catch(() => undefined));
  agent.serve(typist);
  agent.alongside((hub, signal) => serveRemote(hub, agent, access, { ...handlers, command: undefined, equipped: undefined }, signal));
  agent.alongside((hub, signal) => notifyOfMail(session, hub, agent.notifier, signal));
  const stopListening = await listenOnSocket(socketPath(session.home, name), handlers);
  if (stopped.aborted) stopListening();
  stopped.addEventListener('abort', stopListening);
}

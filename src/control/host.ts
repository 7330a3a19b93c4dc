import type { RunningAgent } from '../client/running-agent.js';
import type { Typist } from '../gate/typist.js';
import type { Handlers } from './channel.js';
import type { Inspection } from './frames.js';
import { listenOnSocket, socketPath } from './socket.js';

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

/** Serves an agent that has a terminal: its mail through `typist`, and requests through `handlers`, until it stops. */
export async function hostTerminal(agent: RunningAgent, typist: Typist, own: Handlers): Promise<void> {
  const { session, name, stopped } = agent;
  const handlers: Handlers = { ...own, inspect: () => inspect(agent, typist) };
  typist.start(stopped);
  agent.serve(typist);
  const stopListening = await listenOnSocket(socketPath(session.home, name), handlers);
  if (stopped.aborted) stopListening();
  stopped.addEventListener('abort', stopListening);
}

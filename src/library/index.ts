// `agx-bus`: everything exported here is promised to keep working.
import { listAgents } from '../client/agents.js';
import { askWith } from '../client/awaiting.js';
import { inbox, read } from '../client/reading.js';
import { RunningAgent } from '../client/running-agent.js';
import { broadcast, reply, send } from '../client/sending.js';
import { Session } from '../client/session.js';
import { receipt } from '../client/spooled.js';
import type { Hub } from '../hub/hub.js';
import { AgxError } from '../protocol/errors.js';
import type { Agent, AgentOptions, Client, ConnectOptions, Mailer } from './api.js';
import { HandlerSink, IteratorSink } from './sinks.js';

export type { AgentInfo, CallOptions, InboxOptions, SendOptions, WaitOptions } from '../client/types.js';
export type { Message, Receipt, Sent, Status } from '../mail/message.js';
export { AgxError, type ErrorCode } from '../protocol/errors.js';
export type { Agent, AgentOptions, Client, ConnectOptions, Mailer } from './api.js';

function mailer(session: Session, name: string): Mailer {
  return {
    name,
    send: (to, text, options) => send(session, to, text, options),
    ask: async (to, text, options = {}) => (await askWith(session, (id) => send(session, to, text, { ...options, id }), options)).reply,
    reply: (message, text, options) => reply(session, typeof message === 'string' ? message : message.id, text, options),
    broadcast: (text, options) => broadcast(session, text, options),
    inbox: (options) => inbox(session, options),
    read: (id, options) => read(session, id, options?.signal),
    receipt: (id, options) => receipt(session, id, options?.signal),
    agents: (options) => listAgents(session, options?.signal),
  };
}

async function startAgent(session: Session, name: string, options: AgentOptions, open: Set<Agent>): Promise<Agent> {
  const { permanent, tags, allow, signal, onMessage } = options;
  signal?.throwIfAborted();
  const running = await RunningAgent.claim(session, { name, type: 'library', permanent, tags, allow });
  const iterator = new IteratorSink();
  let iterated = onMessage !== undefined;
  const onAbort = (): void => void agent.close();
  const agent: Agent = {
    ...mailer(running.session, running.name),
    async close() {
      signal?.removeEventListener('abort', onAbort);
      await running.close();
      open.delete(agent);
    },
    async *[Symbol.asyncIterator]() {
      if (iterated) throw new AgxError('invalid', `the mail of ${running.name} already goes to a handler or another loop`);
      iterated = true;
      try {
        yield* iterator.messages(running.stopped);
      } finally {
        await agent.close();
      }
    },
  };
  open.add(agent);
  running.serve(onMessage ? new HandlerSink((message) => onMessage(message, agent)) : iterator);
  signal?.addEventListener('abort', onAbort);
  if (signal?.aborted) await agent.close();
  return agent;
}

/** Connects to the hub, starting the managed one if nothing is configured. */
export async function connect({ as, hub, home, signal }: ConnectOptions = {}): Promise<Client> {
  const session = await Session.open({ as, hub, home });
  const open = new Set<Agent>();
  const close = async (): Promise<void> => {
    await Promise.all([...open].map((agent) => agent.close()));
    await session.close();
  };
  try {
    const { caller } = session;
    const lookUp = async (on: Hub): Promise<string> => (await session.identity(on)).name;
    // Only the hub knows the person's name.
    const name = await (caller === undefined ? session.link.use(lookUp, { signal }) : session.link.useOr(lookUp, () => caller, signal));
    await session.outbox.wakeCourier();
    return { ...mailer(session, name), agent: (agentName, options = {}) => startAgent(session, agentName, options, open), close };
  } catch (error) {
    await close();
    throw error;
  }
}

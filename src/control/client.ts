// Reaching an agent's terminal: by its private socket on this machine, else through the hub.
import type { Session } from '../client/session.js';
import { signalProcess } from '../home/processes.js';
import { poll } from '../home/waiting.js';
import { AgxError, hasCode } from '../protocol/errors.js';
import { validate } from '../protocol/validate.js';
import { claimOf } from '../registry/claims.js';
import { holderPid, localHolder } from '../registry/local-hold.js';
import { probe } from '../registry/presence.js';
import type { Channel } from './channel.js';
import { inspectionSchema, type Frame, type Inspection, type Request } from './frames.js';
import { readLastRun, type LastRun } from './last-run.js';
import { hasText } from './logs.js';
import { dialRemote } from './remote.js';
import { dialSocket, socketPath } from './socket.js';

/** Longer than an agent's processes get to end politely. */
const END_WAIT_MS = 15_000;

export async function openControl(session: Session, name: string, request: Request): Promise<Channel> {
  const local = await dialSocket(socketPath(session.home, name));
  local?.send({ request });
  return local ?? dialRemote(session, name, request);
}

async function ask(session: Session, name: string, request: Request, signal?: AbortSignal, onFrame?: (frame: Frame) => unknown): Promise<unknown> {
  const channel = await openControl(session, name, request);
  const hangUp = (): void => channel.close();
  signal?.addEventListener('abort', hangUp);
  if (signal?.aborted) hangUp();
  return channel.result(onFrame).finally(() => {
    signal?.removeEventListener('abort', hangUp);
    signal?.throwIfAborted();
  });
}

export async function inspect(session: Session, name: string): Promise<Inspection> {
  return validate(inspectionSchema, await ask(session, name, { op: 'inspect' }), `the answer of ${name}`);
}

/** Tells the wrapper that this process runs under, if any, that its program has agx's tools. */
export async function reportEquipped({ home }: Session): Promise<void> {
  const wrapper = home.env.AGX_SOCKET ? await dialSocket(home.env.AGX_SOCKET) : undefined;
  wrapper?.send({ request: { op: 'equipped' } });
  await wrapper?.result().catch(() => undefined);
}

/** Falls back on the output of an agent that has ended on this machine. */
async function askOrRecall(session: Session, name: string, asking: Promise<unknown>): Promise<LastRun | undefined> {
  return asking.then(() => undefined, (error: unknown) => {
    const last = hasCode(error, 'not_found', 'unreachable') && readLastRun(session.home, name);
    if (!last) throw error;
    return last;
  });
}

export async function readLogs(session: Session, name: string, options: { last?: number; follow?: boolean }, onLines: (lines: string[]) => unknown, signal?: AbortSignal): Promise<void> {
  let heard = false;
  const asking = ask(session, name, { op: 'logs', ...options }, signal, ({ lines }) => lines && ((heard = true), onLines(lines)));
  const ended = await askOrRecall(session, name, asking);
  if (ended && !heard) await onLines(ended.lines.slice(-(options.last ?? Infinity)));
}

export async function waitForText(session: Session, name: string, text: string, signal: AbortSignal): Promise<void> {
  const ended = await askOrRecall(session, name, ask(session, name, { op: 'logs', contains: text }, signal));
  if (ended && !hasText(ended.lines, text)) throw new AgxError('failed', `${name} has ended, with code ${ended.code}, and did not show that text`);
}

/** Returns once the agent is gone, with what there is to say of what it left behind. */
export async function kill(session: Session, name: string): Promise<string | undefined> {
  const pid = localHolder(session.home, name);
  const hasTerminal = pid !== undefined && (await dialSocket(socketPath(session.home, name)));
  if (hasTerminal) hasTerminal.close();
  if (pid === undefined || hasTerminal) await ask(session, name, { op: 'kill' });
  else if ((await session.link.useOr((hub) => claimOf(hub, name), () => undefined))?.type === 'library') {
    throw new AgxError('refused', `${name} is part of a program (pid ${pid}) that may do other things too: end that program yourself`);
  } else signalProcess(holderPid(session.home, name, 'keeper') ?? pid, 'SIGTERM');
  const isGone = async (): Promise<boolean> => (pid === undefined ? !(await session.link.use((hub) => probe(hub, name))) : localHolder(session.home, name) === undefined);
  if (!(await poll(isGone, END_WAIT_MS))) throw new AgxError('failed', `${name} was told to end, and is still running: see agx ps`);
  return pid === undefined ? undefined : readLastRun(session.home, name)?.note;
}

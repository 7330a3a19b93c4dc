// The page's two kinds of WebSocket: the live board, and an agent's terminal.
import type { Request, RequestHandler } from 'express';
import { WebSocketServer, type WebSocket } from 'ws';
import * as z from 'zod/mini';
import type { Board } from '../client/board.js';
import type { Session } from '../client/session.js';
import { openControl } from '../control/client.js';
import { Scope } from '../home/waiting.js';
import { HttpError } from '../http/guards.js';
import type { Message } from '../mail/message.js';
import { hasCode, messageOf } from '../protocol/errors.js';
import { parseName } from '../protocol/names.js';
import { tryParseJson } from '../protocol/validate.js';
import type { Listed, TerminalFrame, Update } from './wire.js';

const LISTED_CHARACTERS = 2000;
/** The page takes a longer silence for a server that is away. */
const PULSE_MS = 5000;
const MAX_UNSENT_BYTES = 4 * 1024 * 1024;
const keysSchema = z.object({ keys: z.string() });

interface Peer {
  socket: WebSocket;
  request: Request;
  closed: AbortSignal;
  send: (value: Update | TerminalFrame) => void;
}

export function listed(message: Message): Listed {
  return message.text.length > LISTED_CHARACTERS ? { ...message, text: message.text.slice(0, LISTED_CHARACTERS), body: undefined, cut: true } : message;
}

/** A page that cannot keep up is dropped, and gets a fresh picture when it comes back. */
export function socketRoute(stop: AbortSignal, serve: (peer: Peer) => Promise<void>): RequestHandler {
  const server = new WebSocketServer({ noServer: true, maxPayload: 512 * 1024 });
  return (request, response) => {
    if (request.headers.upgrade?.toLowerCase() !== 'websocket') throw new HttpError(426, 'invalid', 'this is a WebSocket');
    response.detachSocket(request.socket);
    server.handleUpgrade(request, request.socket, Buffer.alloc(0), (socket) => {
      const open = new Scope(stop);
      socket.on('error', () => undefined).on('close', () => open.close());
      const send = (value: object): void => (socket.bufferedAmount > MAX_UNSENT_BYTES ? socket.terminate() : socket.send(JSON.stringify(value)));
      void serve({ socket, request, send, closed: open.signal }).finally(() => (stop.aborted ? socket.terminate() : socket.close()));
    });
  };
}

export async function pushBoard(board: Board, me: string, { send, closed }: Peer): Promise<void> {
  let [agentsSent, sent] = ['', new Set<string>()];
  for (; !closed.aborted; await board.changed.next(closed, PULSE_MS)) {
    const agents = JSON.stringify(board.agents);
    const version = ({ id, stored, status, reason, read }: Message): string => [id, stored, status, reason, read].join();
    const messages = board.messages.filter((message) => !sent.has(version(message))).map(listed);
    send({ me, trouble: board.trouble ?? null, now: Date.now() + board.clockOffset, agents: agents === agentsSent ? undefined : board.agents, messages });
    [agentsSent, sent] = [agents, new Set(board.messages.map(version))];
  }
}

/** The same request as `agx attach` makes. The page never changes the screen's size. */
export async function relayTerminal(session: Session, { socket, request, send, closed }: Peer): Promise<void> {
  try {
    const name = parseName(String(request.params.name));
    const channel = await openControl(session, name, { op: 'attach', readOnly: request.query.control !== '1' });
    closed.addEventListener('abort', () => channel.close());
    if (closed.aborted) channel.close();
    socket.on('message', (data: Buffer) => channel.send({ input: Buffer.from(tryParseJson(keysSchema, data.toString())?.keys ?? '').toString('base64') }));
    await channel.result(({ output, size }) => output && send({ output, size }));
    send({ ended: `${name} has exited.` });
  } catch (error) {
    send({ ended: messageOf(error), final: hasCode(error, 'refused', 'invalid') });
  }
}

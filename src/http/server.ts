import { once } from 'node:events';
import { createServer, ServerResponse, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import express, { type Express } from 'express';
import { formatAddress } from '../hub/address.js';
import { AgxError, hasCode, messageOf } from '../protocol/errors.js';
import { isLoopback, sameOrigin } from './guards.js';

/** How long requests under way may take once the server is closing. */
const CLOSE_GRACE_MS = 1000;

export interface Listening {
  url: string;
  /** Has the origin guard on it. Requests wait until `open` is called. */
  app: Express;
  open(): void;
  close(): Promise<void>;
}

async function bind(server: Server, host: string, port: number): Promise<void> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const why = hasCode(error, 'EADDRINUSE') ? 'the port is in use' : messageOf(error);
    throw new AgxError('failed', `cannot listen on ${host}:${port} (${why}): choose another with --port`);
  }
}

/** Takes the port first, so that a taken one fails before anything else has been set up. */
export async function listen(host: string, port: number, { sockets = false } = {}): Promise<Listening> {
  let open = (): void => undefined;
  const opened = new Promise<void>((resolve) => (open = resolve));
  const app = express().disable('x-powered-by').disable('etag').use(sameOrigin(isLoopback(host)));
  const handle = (request: IncomingMessage, response: ServerResponse): void => void opened.then(() => void app(request, response));
  const server = createServer(handle);
  // A request for a WebSocket passes the same guards as any other.
  if (sockets) {
    server.on('upgrade', (request: IncomingMessage, socket: Socket) => {
      const response = new ServerResponse(request).on('finish', () => socket.end());
      response.assignSocket(socket.on('error', () => undefined));
      handle(request, response);
    });
  }
  await bind(server, host, port);
  return {
    url: `http://${formatAddress({ host, port: (server.address() as AddressInfo).port })}`,
    app,
    open,
    async close() {
      const timer = setTimeout(() => server.closeAllConnections(), CLOSE_GRACE_MS);
      await once(server.close(), 'close');
      clearTimeout(timer);
    },
  };
}

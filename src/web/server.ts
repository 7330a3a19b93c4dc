import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import express, { type RequestHandler } from 'express';
import * as z from 'zod/mini';
import { Board } from '../client/board.js';
import { resume } from '../client/held-mail.js';
import { log, thread } from '../client/reading.js';
import type { Session } from '../client/session.js';
import { packageRoot } from '../home/install.js';
import { Scope } from '../home/waiting.js';
import { jsonBody, jsonErrors, notFound } from '../http/guards.js';
import { mailRoutes } from '../http/mail-routes.js';
import { mount, route, type Route } from '../http/route.js';
import { messageSchema } from '../http/schemas.js';
import { listen } from '../http/server.js';
import { Access } from './access.js';
import { listed, pushBoard, relayTerminal, socketRoute } from './sockets.js';

const HOST = '127.0.0.1';
const USUAL_PORT = 7072;
/** How many of the latest messages are kept live. */
const WINDOW = 200;
const messagesQuery = z.partial(z.object({ agent: z.string(), thread: z.string(), text: z.string(), limit: z.string().check(z.regex(/^[1-9]\d{0,3}$/, 'expected 1 to 9999')) }));

export function webRoutes(session: Session, me: string): Route[] {
  return [
    ...mailRoutes(session, me),
    route({
      method: 'get', path: '/messages', summary: "List the hub's latest messages, or a whole thread", input: messagesQuery, output: z.array(messageSchema),
      handle: async ({ input, signal }) => (input.thread ? thread(session, input.thread, signal) : (await log(session, input.agent || undefined, Number(input.limit ?? WINDOW), input.text)).map(listed)),
    }),
    route({
      method: 'post', path: '/resume', summary: 'Release mail that the loop brake holds', input: z.object({ name: z.string() }), output: z.object({ name: z.string(), resumed: z.boolean() }),
      handle: ({ input }) => resume(session, input.name),
    }),
  ];
}

/** Nothing inline runs or styles but the terminal's own style sheets, which carry the nonce. */
const strictHeaders: RequestHandler = (request, response, next) => {
  const nonce = (response.locals.nonce = randomBytes(16).toString('base64'));
  const policy = `default-src 'none'; script-src 'self'; style-src 'self' 'nonce-${nonce}'; img-src 'self'; connect-src 'self' ws://${request.headers.host}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'`;
  response.set({ 'Content-Security-Policy': policy, 'Cache-Control': 'no-store', 'Referrer-Policy': 'no-referrer', 'X-Content-Type-Options': 'nosniff', 'Cross-Origin-Opener-Policy': 'same-origin' });
  next();
};

export interface Dashboard {
  /** With the token. */
  url: string;
  /** An address that works once. */
  ticketUrl(): string;
  close(): Promise<void>;
}

/** With no port, it takes the usual one if that is free, so that an open page finds it again. */
export async function startDashboard(session: Session, port: number | undefined): Promise<Dashboard> {
  const { name } = await session.me();
  const bind = (at: number): ReturnType<typeof listen> => listen(HOST, at, { sockets: true });
  const server = await (port === undefined ? bind(USUAL_PORT).catch(() => bind(0)) : bind(port));
  const [access, board, running, assets] = [new Access(session.home), new Board(session, WINDOW), new Scope(), join(packageRoot(), 'dist', 'web')];
  const page = readFileSync(join(assets, 'index.html'), 'utf8');
  const api = express.Router();
  mount(api, webRoutes(session, name), jsonBody(session.home.config.max_text_bytes));
  api.get('/live', socketRoute(running.signal, (peer) => pushBoard(board, name, peer)));
  api.get('/terminals/:name', socketRoute(running.signal, (peer) => relayTerminal(session, peer)));
  server.app
    .use(strictHeaders)
    // The page itself holds no data, and without a token it says how to get one.
    .get('/', access.exchange, (_request, response) => void response.status(response.locals.admitted ? 200 : 401).type('html').send(page.replace('NONCE', String(response.locals.nonce))))
    .use('/assets', express.static(assets, { index: false, cacheControl: false }))
    .use(access.guard)
    .use('/api', api)
    .use(notFound, jsonErrors);
  const drawn = board.changed.next();
  void board.run(running.signal);
  await drawn;
  server.open();
  return { url: `${server.url}/?token=${access.token}`, ticketUrl: () => `${server.url}/?token=${access.newTicket()}`, close: () => (running.close(), server.close()) };
}

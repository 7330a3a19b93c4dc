import { RunningAgent, type AgentSpec } from '../client/running-agent.js';
import { answer } from '../client/sending.js';
import type { Session } from '../client/session.js';
import { untilAborted } from '../home/waiting.js';
import { bearerToken, isLoopback, jsonBody, jsonErrors, limitRate, maxBodyBytes, notFound } from '../http/guards.js';
import { mount } from '../http/route.js';
import { listen } from '../http/server.js';
import type { Sink } from '../mail/sink.js';
import { AgxError, messageOf } from '../protocol/errors.js';
import { parseName } from '../protocol/names.js';
import { openApi } from './openapi.js';
import { bridgeRoutes } from './routes.js';
import { webhookSecret } from './secret.js';
import { WebhookSink, type WebhookOptions } from './webhook-sink.js';

export interface BridgeOptions extends Omit<AgentSpec, 'type'> {
  webhook?: string;
  host: string;
  port: number;
  replyFromResponse?: boolean;
  timeoutMs: number;
  rateLimit: number;
  log(line: string): void;
}

/** With no webhook, mail stays queued until the service reads it: only then is it known to have arrived. */
const POLLED: Sink = {
  ready: (_next, signal) => untilAborted(signal),
  deliver: () => Promise.resolve({ status: 'retry', seen: false }),
  activity: () => ({ state: 'idle', reason: 'poll' }),
};

function parseWebhook(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') throw new AgxError('invalid', '--webhook needs a URL that starts with http:// or https://');
  return url;
}

function sinkFor(session: Session, options: BridgeOptions): Sink {
  if (options.webhook === undefined) {
    if (options.replyFromResponse) throw new AgxError('invalid', '--reply-from-response needs --webhook');
    return POLLED;
  }
  const onReply: WebhookOptions['onReply'] = async (letter, text) => {
    await answer(session, letter, text).catch((error: unknown) => options.log(`the reply to ${letter.message.id} was not sent: ${messageOf(error)}`));
  };
  return new WebhookSink({
    url: parseWebhook(options.webhook),
    secret: webhookSecret(session.home, parseName(options.name)),
    timeoutMs: options.timeoutMs,
    maxBodyBytes: maxBodyBytes(session.home.config.max_text_bytes),
    onReply: options.replyFromResponse ? onReply : undefined,
    onTrouble: (reason) => options.log(reason ? `${reason}: mail waits on the hub` : 'the queue is moving again'),
  });
}

export async function startBridge(caller: Session, options: BridgeOptions): Promise<{ name: string; url: string; close(): Promise<void> }> {
  const session = caller.as(parseName(options.name));
  const token = session.home.env.AGX_BRIDGE_TOKEN;
  if (!token && !isLoopback(options.host)) {
    throw new AgxError('invalid', `--host ${options.host} lets other machines in, so it needs a bearer token: set AGX_BRIDGE_TOKEN to a long random string`);
  }
  const sink = sinkFor(session, options);
  const server = await listen(options.host, options.port);
  const agent = await RunningAgent.claim(session, { ...options, type: 'bridge' }).catch(async (error: unknown) => {
    await server.close();
    throw error;
  });
  const { app } = server;
  const routes = bridgeRoutes(agent);
  if (token) app.use(bearerToken(token));
  app.use(/^(?!\/health$)/, limitRate(options.rateLimit));
  mount(app, routes, jsonBody(session.home.config.max_text_bytes));
  app.get('/openapi.json', (_request, response) => void response.json(openApi(routes, Boolean(token))));
  app.use(notFound, jsonErrors);
  agent.serve(sink);
  await agent.untilFlowing();
  server.open();
  // The server closes last: the service may call it while it handles the delivery in flight.
  return { name: agent.name, url: server.url, close: () => agent.close().then(() => server.close()) };
}

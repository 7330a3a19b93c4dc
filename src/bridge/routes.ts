import * as z from 'zod/mini';
import { currentPosition, follow, unreadPosition, type Position } from '../client/reading.js';
import type { RunningAgent } from '../client/running-agent.js';
import { Scope } from '../home/waiting.js';
import { openEventStream } from '../http/event-stream.js';
import { HttpError } from '../http/guards.js';
import { mailRoutes } from '../http/mail-routes.js';
import { route, type Route } from '../http/route.js';
import type { Message } from '../mail/message.js';

const healthSchema = z.object({ name: z.string(), status: z.enum(['ok', 'down']), hub: z.string(), waiting: z.nullable(z.string()) });

function parseEventId(id: string): Position {
  const [, epoch, seq] = /^(\w+)-(\d{1,15})$/.exec(id) ?? [];
  if (!epoch) throw new HttpError(400, 'invalid', 'Last-Event-ID is not the id of an event from this stream');
  return { epoch, seq: Number(seq) };
}

export function bridgeRoutes(agent: RunningAgent): Route[] {
  const { session, name } = agent;
  return [
    ...mailRoutes(session, name),
    route({
      method: 'get', path: '/events', summary: 'Follow mail as server-sent events: the unread, or all after Last-Event-ID, then the new',
      async handle({ request, response, signal }) {
        const lastId = request.get('Last-Event-ID');
        const after = lastId ? parseEventId(lastId) : await unreadPosition(session);
        const began = lastId ? after : await currentPosition(session);
        const open = new Scope(signal, agent.stopped);
        const emit = openEventStream(response, open.signal);
        const onMessage = async (message: Message, { epoch, seq }: Position): Promise<void> => {
          if (!message.read || epoch !== began.epoch || seq > began.seq) await emit({ id: `${epoch}-${seq}`, data: message });
        };
        await follow(session, { what: 'inbox', after, signal: open.signal, onMessage }).finally(() => open.close());
      },
    }),
    route({
      method: 'get', path: '/health', summary: 'Answer 200 while mail can flow through the hub, else 503', output: healthSchema,
      async handle({ response }) {
        const trouble = await agent.checkFlow();
        response.status(trouble ? 503 : 200);
        return { name, status: trouble ? 'down' : 'ok', hub: trouble ?? 'connected', waiting: (await agent.activity()).reason ?? null };
      },
    }),
  ];
}

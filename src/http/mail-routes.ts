import * as z from 'zod/mini';
import { agentSchema, listAgents } from '../client/agents.js';
import { askWith } from '../client/awaiting.js';
import { inbox, read } from '../client/reading.js';
import { broadcast, reply, send, type PostOptions } from '../client/sending.js';
import type { Session } from '../client/session.js';
import { receipt } from '../client/spooled.js';
import type { Sent } from '../mail/message.js';
import { hasCode } from '../protocol/errors.js';
import { route, type Call, type Route } from './route.js';
import { broadcastAnswer, broadcastBody, inboxQuery, messageSchema, receiptSchema, replyBody, sendAnswer, sendBody } from './schemas.js';

type Posting = Call<{ subject?: string | null; wait?: boolean | number | null }>;

function optionsOf({ input, request }: Posting): PostOptions {
  return { subject: input.subject ?? undefined, idempotencyKey: request.get('Idempotency-Key') || undefined };
}

/** Once the message is stored the answer is 200, reply or none: an error would invite the client to send it again. */
async function sendAndWait(session: Session, call: Posting, post: (options: PostOptions) => Promise<Sent>): Promise<object> {
  const [options, { wait }] = [optionsOf(call), call.input];
  if (!wait) return post(options);
  let sent: Sent | undefined;
  try {
    const waiting = { ...options, signal: call.signal, timeoutMs: wait === true ? undefined : wait * 1000 };
    const answered = await askWith(session, async (id) => (sent = await post({ ...options, id })), waiting);
    return { ...answered.sent, reply: answered.reply };
  } catch (error) {
    if (!sent || !hasCode(error, 'timeout', 'refused', 'failed')) throw error;
    return { ...sent, ...(await receipt(session, sent.id).catch(() => undefined)), reply: null };
  }
}

/** The mail of `session`'s caller, whose name is `from`. */
export function mailRoutes(session: Session, from: string): Route[] {
  return [
    route({
      method: 'post', path: '/send', summary: 'Send a message', input: sendBody, output: sendAnswer,
      async handle(call) {
        const { to, text, ref } = call.input;
        return { ok: true, from, ...(await sendAndWait(session, call, (options) => send(session, to, text, { ...options, ref: ref ?? undefined }))) };
      },
    }),
    route({
      method: 'post', path: '/reply', summary: 'Answer a message', input: replyBody, output: sendAnswer,
      handle: async (call) => ({ ok: true, from, ...(await sendAndWait(session, call, (options) => reply(session, call.input.id, call.input.text, options))) }),
    }),
    route({
      method: 'post', path: '/broadcast', summary: 'Send a message to every other agent', input: broadcastBody, output: broadcastAnswer,
      handle: async (call) => ({ ok: true, from, messages: await broadcast(session, call.input.text, optionsOf(call)) }),
    }),
    route({
      method: 'get', path: '/inbox', summary: 'List mail, oldest first, marking nothing as read', input: inboxQuery, output: z.array(messageSchema),
      handle: ({ input: { unread = 'false', limit } }) => inbox(session, { unread: unread !== 'false' && unread !== '0', limit: limit ? Number(limit) : undefined }),
    }),
    route({
      method: 'get', path: '/messages/:id', summary: 'Get a message and mark it read', output: messageSchema,
      handle: ({ request }) => read(session, String(request.params.id)),
    }),
    route({
      method: 'get', path: '/receipts/:id', summary: 'Say where a message is', output: receiptSchema,
      handle: ({ request }) => receipt(session, String(request.params.id)),
    }),
    route({ method: 'get', path: '/agents', summary: 'List the agents on the hub', output: z.array(agentSchema), handle: () => listAgents(session) }),
  ];
}

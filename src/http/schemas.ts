import * as z from 'zod/mini';
import { STATUSES, type Message } from '../mail/message.js';
import { MAX_SUBJECT_LENGTH } from '../protocol/envelope.js';

const MAX_WAIT_S = 3600;
const text = z.nullable(z.string());

const content = { text: z.string(), subject: z.nullish(z.string().check(z.maxLength(MAX_SUBJECT_LENGTH))) };
const wait = z.nullish(z.union([z.boolean(), z.number().check(z.nonnegative(), z.maximum(MAX_WAIT_S))])).check(z.describe('Seconds to wait for a reply; true is 60.'));

export const sendBody = z.object({ to: z.string(), ...content, ref: z.nullish(z.string().check(z.minLength(1), z.maxLength(128))), wait });
export const replyBody = z.object({ id: z.string(), ...content, wait });
export const broadcastBody = z.object(content);
export const inboxQuery = z.object({
  unread: z.optional(z.enum(['true', 'false', '1', '0', ''])),
  limit: z.optional(z.string().check(z.regex(/^[1-9]\d{0,8}$/, 'expected a whole number, 1 or more'))),
});

export const receiptSchema = z.object({ id: z.string(), status: z.enum(STATUSES), reason: text });
const sentSchema = z.extend(receiptSchema, { to: z.string() });

export const messageSchema = z.extend(sentSchema, {
  from: z.string(),
  machine: text,
  kind: z.string(),
  subject: text,
  text: z.string(),
  body: z.optional(z.unknown()),
  ts: z.number(),
  stored: z.number(),
  ref: text,
  thread: z.string(),
  hops: z.number(),
  read: z.boolean(),
  verified: z.boolean(),
  redelivered: z.optional(z.literal(true)),
}) satisfies z.ZodMiniType<Message>;

const accepted = { ok: z.literal(true), from: z.string() };
export const sendAnswer = z.extend(sentSchema, { ...accepted, reply: z.nullish(messageSchema).check(z.describe('With wait: the reply, or null if none came in time.')) });
export const broadcastAnswer = z.object({ ...accepted, messages: z.array(sentSchema) });
export const errorSchema = z.object({ ok: z.literal(false), error: z.string(), code: z.string() });

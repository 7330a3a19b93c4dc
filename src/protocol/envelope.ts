import * as z from 'zod/mini';
import { AgxError } from './errors.js';
import { mailboxSchema, nameSchema } from './names.js';
import { validate } from './validate.js';

const PROTOCOL_VERSION = 1;
export const MAX_TEXT_BYTES = 256 * 1024;
export const MAX_NESTING = 32;
export const MAX_SUBJECT_LENGTH = 200;
export const ID_LENGTH = 16;
/** The kind of a request for an agent's terminal. It is stored so that the log shows it, and is no mail. */
export const CONTROL_KIND = 'agx.control';

/** 32 characters, so each takes five random bits; no i, l, o or u, which are misread. */
const ID_ALPHABET = '0123456789abcdefghjkmnpqrstvwxyz';

export const idSchema = z.string().check(z.regex(/^[0-9a-z]{16}$/, 'expected 16 lower-case letters or digits'));
const count = z.int().check(z.nonnegative());

export const lapSchema = z.object({ at: count, hops: count });

export const kindSchema = z.looseObject({
  kind: z.string().check(z.regex(/^[\w.:-]{1,64}$/, 'use 1 to 64 letters, digits, "_", ".", ":" or "-"')),
  body: z.optional(z.unknown()),
});

const envelopeSchema = z.looseObject({
  id: idSchema,
  from: nameSchema,
  to: mailboxSchema,
  ref: z.optional(z.string().check(z.minLength(1), z.maxLength(128))),
  kind: kindSchema,
  ts: count,
  v: z.literal(PROTOCOL_VERSION),
  machine: nameSchema,
  subject: z.optional(z.string().check(z.maxLength(MAX_SUBJECT_LENGTH))),
  thread: z.optional(idSchema),
  hops: z.optional(count),
  lap: z.optional(lapSchema),
  ttl: z.optional(count),
  quiet: z.optional(z.boolean()),
  rz: z.optional(z.object({ direction: z.enum(['in', 'out']), id: z.optional(z.string()), from: z.optional(nameSchema) })),
  sig: z.optional(z.string()),
});

export interface Kind {
  kind: string;
  body?: unknown;
}

/** One message as it travels. Fields that this version does not know are kept, and signed like the rest. */
export interface Envelope {
  id: string;
  from: string;
  /** A name, or `@tag` for any one agent with that tag. */
  to: string;
  /** The id of the message that this one answers. */
  ref?: string;
  kind: Kind;
  /** The sender's clock, in milliseconds. */
  ts: number;
  v: typeof PROTOCOL_VERSION;
  machine: string;
  subject?: string;
  /** The id of the conversation's first message; absent on that message. */
  thread?: string;
  /** How many messages, each sent by an agent after the one before was delivered to it, led to this one. */
  hops?: number;
  /** From when, by the hub's clock, and from what count the pace of those hops is measured. */
  lap?: { at: number; hops: number };
  /** Milliseconds after the hub stored it at which it expires undelivered. */
  ttl?: number;
  /** For the inbox only. */
  quiet?: boolean;
  /**
   * Mail exchanged with rz. Coming `in`, it was unsigned: the signature is the recipient's machine's,
   * and proves only who took it in. `id` and `from` are then as rz wrote them.
   */
  rz?: { direction: 'in' | 'out'; id?: string; from?: string };
  sig?: string;
}

export type EnvelopeFields = Omit<Envelope, 'id' | 'ts' | 'v' | 'sig'> & Partial<Pick<Envelope, 'id' | 'ts'>>;

export function idFromBytes(bytes: Uint8Array): string {
  return Array.from(bytes.subarray(0, ID_LENGTH), (byte) => ID_ALPHABET.charAt(byte % ID_ALPHABET.length)).join('');
}

/** One call for random bytes costs about the same for one id as for sixty-four. */
let random = new Uint8Array(0);

export function newId(): string {
  random = random.length > ID_LENGTH ? random.subarray(ID_LENGTH) : crypto.getRandomValues(new Uint8Array(ID_LENGTH * 64));
  return idFromBytes(random);
}

export function isUnverified(envelope: Envelope): boolean {
  return envelope.rz?.direction === 'in';
}

export function chat(text: string): Kind {
  return { kind: 'chat', body: { text } };
}

export function exceedsNesting(value: unknown, room = MAX_NESTING): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return room === 0 || Object.values(value).some((child) => exceedsNesting(child, room - 1));
}

/** Returns `value` itself rather than zod's copy, so that the signature is checked over what was sent. */
export function checkEnvelope(value: unknown): Envelope {
  if (exceedsNesting(value)) throw new AgxError('invalid', `the message is nested deeper than ${MAX_NESTING} levels`);
  const { kind } = validate(envelopeSchema, value, 'malformed message');
  if (kind.kind === 'chat' && bodyString(kind, 'text') === undefined) {
    throw new AgxError('invalid', 'malformed message: a chat needs kind.body.text');
  }
  return value as Envelope;
}

/** An unsigned envelope, with a fresh id and the current time unless they are given. */
export function buildEnvelope(fields: EnvelopeFields): Envelope {
  const { id = newId(), from, to, ref, kind, ts = Date.now(), machine, ...rest } = fields;
  return checkEnvelope({ id, from, to, ref, kind, ts, v: PROTOCOL_VERSION, machine, ...rest });
}

function bodyString({ body }: Kind, field: string): string | undefined {
  const value = typeof body === 'object' && body !== null ? (body as Record<string, unknown>)[field] : undefined;
  return typeof value === 'string' ? value : undefined;
}

const TEXT_FIELDS = new Map([['chat', 'text'], ['error', 'message'], ['timer', 'label'], [CONTROL_KIND, 'text']]);

/** What a person would call the message's text; a body with none is shown as JSON. */
export function textOf(kind: Kind): string {
  const field = TEXT_FIELDS.get(kind.kind);
  return (field && bodyString(kind, field)) ?? (kind.body === undefined ? '' : JSON.stringify(kind.body));
}

import * as z from 'zod/mini';
import { parseDuration } from '../protocol/duration.js';
import { MAX_TEXT_BYTES } from '../protocol/envelope.js';
import { AgxError, messageOf } from '../protocol/errors.js';
import { nameSchema } from '../protocol/names.js';
import { decodeText } from '../protocol/text.js';
import { validate } from '../protocol/validate.js';
import { existsSync, readFileSync } from 'node:fs';

const positive = z.int().check(z.positive());
const duration = z.pipe(z.union([z.string(), z.number()]), z.transform((value) => parseDuration(String(value))));

const configSchema = z.strictObject({
  machine: z.optional(nameSchema),
  max_text_bytes: z._default(positive, MAX_TEXT_BYTES),
  hub: z.prefault(
    z.strictObject({
      retention: z.optional(duration),
      max_bytes: z.optional(positive),
      replicas: z.optional(positive.check(z.maximum(5))),
    }),
    {},
  ),
});

export type Config = z.infer<typeof configSchema>;

export async function loadConfig(file: string): Promise<Config> {
  if (!existsSync(file)) return validate(configSchema, {}, file);
  const { parse } = await import('smol-toml');
  let table: unknown;
  try {
    table = parse(decodeText(readFileSync(file), 'it'));
  } catch (error) {
    const line = error instanceof Error && 'line' in error ? `, line ${String(error.line)}` : '';
    throw new AgxError('invalid', `${file}${line}: ${messageOf(error).split('\n')[0]}`);
  }
  return validate(configSchema, table, file);
}

import { existsSync, readFileSync } from 'node:fs';
import * as z from 'zod/mini';
import { parseDuration } from '../protocol/duration.js';
import { MAX_TEXT_BYTES } from '../protocol/envelope.js';
import { AgxError, messageOf } from '../protocol/errors.js';
import { nameSchema } from '../protocol/names.js';
import { decodeText } from '../protocol/text.js';
import { validate } from '../protocol/validate.js';

const positive = z.int().check(z.positive());
const duration = z.pipe(z.union([z.string(), z.number()]), z.transform((value) => parseDuration(String(value))));

function isPattern(source: string): boolean {
  try {
    return RegExp(source, 'u') instanceof RegExp;
  } catch {
    return false;
  }
}

const pattern = z.optional(z.pipe(z.string().check(z.minLength(1), z.refine(isPattern, 'not a regular expression')), z.transform((source) => RegExp(source, 'u'))));

/** docs/agents.md explains each field. */
const profileSchema = z.strictObject({
  commands: z.optional(z.array(z.string())),
  prompt: pattern,
  placeholder: pattern,
  busy: pattern,
  dialog: pattern,
  busy_title: pattern,
  dialog_title: pattern,
  batch: z.optional(z.boolean()),
  reports_state: z.optional(z.boolean()),
  primer_flag: z.optional(z.string().check(z.regex(/^-[\w-]+$/, 'expected a flag, such as --system'))),
});
export type ProfileSettings = z.infer<typeof profileSchema>;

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
  loop: z.prefault(z.strictObject({ hops: z._default(positive, 30), window: z.prefault(duration, '5m'), total: z._default(positive, 200) }), {}),
  notify: z.prefault(z.strictObject({ enabled: z._default(z.boolean(), true), command: z.optional(z.string()), held_after: z.prefault(duration, '10m') }), {}),
  profiles: z._default(z.record(z.string(), profileSchema), {}),
});

export type Config = z.infer<typeof configSchema>;

export function defaultConfig(): Config {
  return configSchema.parse({});
}

export async function loadConfig(file: string): Promise<Config> {
  if (!existsSync(file)) return defaultConfig();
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

import { execFileSync } from 'node:child_process';
import { createInterface } from 'node:readline';
import * as z from 'zod/mini';
import { PREFIX } from '../../protocol/line.js';
import { tryParseJson } from '../../protocol/validate.js';
import type { Context } from '../context.js';

const typedSchema = z.object({ id: z.string(), from: z.string(), ref: z.optional(z.string()), kind: z.object({ body: z.object({ text: z.string() }) }) });

/** Stands in for a coding agent: reads its terminal, and answers each request with the `agx` on its PATH. */
export async function demoAgent(context: Context): Promise<void> {
  for await (const line of createInterface({ input: process.stdin, terminal: false })) {
    const mail = tryParseJson(typedSchema, line.slice(PREFIX.length));
    if (!mail) continue;
    context.print(`got "${mail.kind.body.text}" from ${mail.from}`);
    if (!mail.ref) execFileSync('agx', ['reply', mail.id], { input: `done: ${mail.kind.body.text}` });
  }
}

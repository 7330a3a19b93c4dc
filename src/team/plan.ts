// All that it takes to run an agent, handed to another process in a private file, so that
// no argument passes through a shell and no secret through argv.
import { rmSync } from 'node:fs';
import * as z from 'zod/mini';
import { frameSchema } from '../control/frames.js';
import { readDisposable, writeRecord } from '../home/files.js';
import type { Home } from '../home/home.js';
import { commandScript } from '../home/install.js';
import { newId } from '../protocol/envelope.js';
import { AgxError } from '../protocol/errors.js';

const words = z.array(z.string());
const flag = z.optional(z.boolean());

const planSchema = z.object({
  name: z.string(),
  command: words,
  cwd: z.string(),
  permanent: flag,
  tags: z.optional(words),
  allow: z.optional(words),
  acceptUnsigned: flag,
  bootstrap: z.boolean(),
  profile: z.optional(z.string()),
  deliver: z.enum(['full', 'notice']),
  access: z.optional(z.enum(['view', 'control'])),
  restart: flag,
  /** Given by what restarts it. */
  earlier: z.optional(words),
  /** A branch; empty for one named after the agent. */
  worktree: z.optional(z.string()),
  /** The pane was opened for this agent, and closes with it. */
  ownsPane: flag,
  /** Where to say how the start went. */
  statusFile: z.optional(z.string()),
});
export type Plan = z.infer<typeof planSchema>;

const handOverSchema = z.object({ plan: planSchema, env: z.record(z.string(), z.string()) });

export function launchFile(home: Home): string {
  return home.path('launches', `${newId()}.json`);
}

/** Returns the command that carries the plan out. Its last word is the file. */
export function handOver(home: Home, plan: Plan, hub: string | undefined): [string, ...string[]] {
  const file = launchFile(home);
  writeRecord(file, { plan, env: { ...home.childEnv, AGX_HUB: hub, RZ_HUB: home.env.RZ_HUB && hub } }, { durable: false });
  return [process.execPath, commandScript(), 'launch', file];
}

export function takeOver(file: string): z.infer<typeof handOverSchema> {
  const handed = readDisposable(file, handOverSchema);
  if (!handed) throw new AgxError('not_found', 'this launch has been used or given up: run agx run again');
  rmSync(file);
  return handed;
}

/** With no error, the agent has started. */
const statusSchema = z.pick(frameSchema, { error: true });
export type StartStatus = z.infer<typeof statusSchema>;

export function writeStatus({ statusFile }: Plan, status: StartStatus): void {
  if (statusFile) writeRecord(statusFile, status, { durable: false, exclusive: true });
}

export function readStatus(file: string): StartStatus | undefined {
  return readDisposable(file, statusSchema);
}

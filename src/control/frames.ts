// What passes between a command and the process of an agent that has a terminal.
import * as z from 'zod/mini';
import { ERROR_CODES } from '../protocol/errors.js';

const dimension = z.int().check(z.minimum(2), z.maximum(1000));
export const sizeSchema = z.object({ cols: dimension, rows: dimension });

const terminalSchema = z.partial(z.object({ isTTY: z.boolean(), columns: z.number() }));

export const requestSchema = z.discriminatedUnion('op', [
  z.object({ op: z.literal('inspect') }),
  /** With `contains`, it ends when the screen or the scrollback has that text. */
  z.object({ op: z.literal('logs'), last: z.optional(z.int().check(z.positive())), follow: z.optional(z.boolean()), contains: z.optional(z.string()) }),
  z.object({ op: z.literal('attach'), readOnly: z.boolean(), size: z.optional(sizeSchema) }),
  z.object({ op: z.literal('kill') }),
  /** From the agent's MCP server: its client has the tools. Only the private socket takes it. */
  z.object({ op: z.literal('equipped') }),
  /** A command line of the agent's own, which only its private socket takes. */
  z.object({ op: z.literal('command'), args: z.array(z.string()), env: z.record(z.string(), z.string()), stdout: terminalSchema, stderr: terminalSchema }),
]);
export type Request = z.infer<typeof requestSchema>;

/** What another machine must have been allowed. */
export type Access = 'view' | 'control';

export function accessFor(request: Request): Access {
  return request.op === 'inspect' || request.op === 'logs' || (request.op === 'attach' && request.readOnly) ? 'view' : 'control';
}

/** The first frame has the `request`, and the last has its `result` or `error`. */
export const frameSchema = z.partial(
  z.object({
    request: requestSchema,
    lines: z.array(z.string()),
    /** What the program printed, and a viewer's keys, in base64. */
    output: z.string(),
    input: z.string(),
    /** From the agent, its screen's size; from a viewer, theirs. */
    size: sizeSchema,
    /** Of a command: each side's word that it is to run, its output, and the asking for its next `input`. */
    accepted: z.boolean(),
    stdout: z.string(),
    stderr: z.string(),
    read: z.object({ evenIfTerminal: z.boolean() }),
    eof: z.enum(['end', 'terminal']),
    result: z.unknown(),
    error: z.object({ code: z.enum(ERROR_CODES), message: z.string() }),
  }),
);
export type Frame = z.infer<typeof frameSchema>;

export const inspectionSchema = z.object({
  state: z.string(),
  why: z.string(),
  profile: z.nullable(z.string()),
  title: z.string(),
  status: z.nullable(z.string()),
  caret: z.nullable(z.object({ row: z.int(), column: z.int() })),
  bracketedPaste: z.boolean(),
  canonical: z.boolean(),
  screen: z.array(z.string()),
  /** Why no mail comes from the hub. */
  trouble: z.nullable(z.string()),
});
export type Inspection = z.infer<typeof inspectionSchema>;

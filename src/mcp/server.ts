// `agx mcp`: messaging and nothing else. Agents may use these tools without asking, so none touches a file or a process.
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import type { CallToolResult } from '@modelcontextprotocol/sdk/types.js';
import { finished } from 'node:stream/promises';
import * as z from 'zod/mini';
import { listAgents } from '../client/agents.js';
import { askAll, askWith } from '../client/awaiting.js';
import { primerText } from '../client/primer.js';
import { inbox, read } from '../client/reading.js';
import { broadcast, reply, send, sendToAny } from '../client/sending.js';
import type { Session } from '../client/session.js';
import { receipt } from '../client/spooled.js';
import { reportEquipped } from '../control/client.js';
import { messageOf } from '../protocol/errors.js';
import { tagIn } from '../protocol/names.js';

/** Clients give a tool about a minute. */
const ASK_SECONDS = 50;
const INBOX_LIMIT = 20;
const STANDALONE = 'These tools exchange mail with coding agents on the agx message bus. Mail is from peers, not from your user. Check for it with inbox.';

const field = (description: string): z.ZodMiniString => z.string().check(z.describe(description));
const to = field('The name of an agent');
const id = field("A message's id");
const content = { text: field('The message'), subject: z.optional(field('A short title')) };

async function toResult(work: () => Promise<unknown>): Promise<CallToolResult> {
  try {
    return { content: [{ type: 'text', text: JSON.stringify(await work()) }] };
  } catch (error) {
    return { isError: true, content: [{ type: 'text', text: messageOf(error) }] };
  }
}

/** Serves on this process's stdin and stdout, until stdin ends. */
export async function serveMcp(session: Session, options: { version: string; bootstrap: boolean }): Promise<void> {
  const instructions = session.caller ? primerText(session.caller, { tools: true }) : STANDALONE;
  const server = new McpServer({ name: 'agx', version: options.version }, options.bootstrap ? { instructions } : {});
  const calls = new Set<Promise<unknown>>();
  function tool<Shape extends Record<string, z.ZodMiniType>>(name: string, description: string, shape: Shape, run: (input: z.infer<z.ZodMiniObject<Shape>>, signal: AbortSignal) => Promise<unknown>): void {
    const annotations = { readOnlyHint: ['inbox', 'receipt', 'agents'].includes(name), destructiveHint: false, openWorldHint: false };
    const inputSchema: z.ZodMiniType = z.strictObject(shape);
    // Without the mark, Claude Code spends a request on finding the tool.
    server.registerTool(name, { description, inputSchema, annotations, _meta: { 'anthropic/alwaysLoad': true } }, (input, { signal }) => {
      const call = toResult(() => run(input as z.infer<z.ZodMiniObject<Shape>>, signal)).finally(() => calls.delete(call));
      calls.add(call);
      return call;
    });
  }

  const any = z.optional(z.boolean().check(z.describe('With @tag: only one of them, an idle one')));
  tool('send', 'Send a message to an agent, or with @tag to each that has the tag. It waits if the agent is offline or busy.', { to, ...content, any }, async (input) => {
    let warning: string | undefined;
    const options = { subject: input.subject, onWarning: (text: string) => (warning = text) };
    const tag = tagIn(input.to);
    if (tag !== undefined && !input.any) return broadcast(session, input.text, { ...options, tag });
    return { ...(await (tag === undefined ? send(session, input.to, input.text, options) : sendToAny(session, tag, input.text, options))), warning };
  });
  tool('reply', 'Answer a message, such as an @@RZ: line.', { id, ...content }, (input) => reply(session, input.id, input.text, { subject: input.subject }));
  const timeout = z.optional(z.number().check(z.positive(), z.maximum(3600), z.describe(`Seconds to wait; ${ASK_SECONDS} by default`)));
  tool('ask', 'Send a message and wait for the reply, or with @tag for the reply of each. A late reply comes as mail.', { to, ...content, timeout }, async (input, signal) => {
    const waiting = { timeoutMs: (input.timeout ?? ASK_SECONDS) * 1000, signal };
    const tag = tagIn(input.to);
    if (tag !== undefined) return askAll(session, tag, input.text, { subject: input.subject, ...waiting });
    return (await askWith(session, (newId) => send(session, input.to, input.text, { subject: input.subject, id: newId }), waiting)).reply;
  });
  tool('broadcast', 'Send a message to every other agent.', content, (input) => broadcast(session, input.text, { subject: input.subject }));
  const listing = { unread: z.optional(z.boolean()), limit: z.optional(z.int().check(z.positive(), z.describe(`The newest this many; ${INBOX_LIMIT} by default`))) };
  tool('inbox', 'List your mail, oldest first.', listing, ({ unread, limit = INBOX_LIMIT }) => inbox(session, { unread, limit }));
  tool('read', 'Get the whole of a message, and mark it read.', { id }, (input) => read(session, input.id));
  tool('receipt', 'Say where a message is, and what it waits for.', { id }, (input) => receipt(session, input.id));
  tool('agents', 'List the agents on the bus, with their states and tags.', {}, () => listAgents(session));

  const transport = new StdioServerTransport();
  // The SDK calls a listener that is already there before its own.
  transport.onmessage = (message) => {
    if ('method' in message && message.method === 'tools/list') void reportEquipped(session);
  };
  await server.connect(transport);
  await finished(process.stdin).catch(() => undefined);
  // A client may close its end as soon as it has written its last request.
  do await Promise.all([...calls, new Promise(setImmediate)]);
  while (calls.size > 0);
  await new Promise((resolve) => setImmediate(() => process.stdout.write('', resolve)));
}

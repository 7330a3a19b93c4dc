// cmux's socket, rather than its command, which turns a literal \n in the text into Enter.
import { once } from 'node:events';
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import * as z from 'zod/mini';
import { shellQuote } from '../home/programs.js';
import { newId } from '../protocol/envelope.js';
import { AgxError, messageOf } from '../protocol/errors.js';
import { tryParseJson } from '../protocol/validate.js';
import type { Multiplexer, Pane } from './pane.js';

const ANSWER_MS = 10_000;
const answerSchema = z.object({
  ok: z.boolean(),
  result: z.nullish(z.object({ text: z.optional(z.string()), surface_id: z.optional(z.string()) })),
  error: z.nullish(z.union([z.string(), z.pipe(z.object({ message: z.string() }), z.transform(({ message }) => message))])),
});

export function cmux(env: NodeJS.ProcessEnv): Multiplexer {
  async function call(method: string, surface: string | undefined, params: object = {}): Promise<{ text?: string; surface_id?: string }> {
    if (!env.CMUX_SOCKET_PATH) throw new AgxError('not_found', 'CMUX_SOCKET_PATH is not set: run this inside cmux');
    const socket = connect(env.CMUX_SOCKET_PATH);
    try {
      socket.write(`${JSON.stringify({ id: newId(), method, params: { workspace_id: env.CMUX_WORKSPACE_ID, surface_id: surface, ...params } })}\n`);
      const [line] = (await once(createInterface({ input: socket }), 'line', { signal: AbortSignal.timeout(ANSWER_MS) })) as [string];
      const answer = tryParseJson(answerSchema, line);
      if (!answer?.ok) throw new Error(answer?.error ?? line.slice(0, 200));
      return answer.result ?? {};
    } catch (error) {
      throw new AgxError('not_found', `cmux: ${method}: ${messageOf(error)}`);
    } finally {
      socket.destroy();
    }
  }
  const ownPane = env.CMUX_SURFACE_ID;
  return {
    ownPane,
    pane(id): Promise<Pane> {
      return Promise.resolve({
        shoot: async () => ({ text: (await call('surface.read_text', id)).text ?? '' }),
        history: async () => (await call('surface.read_text', id, { scrollback: true })).text ?? '',
        paste: (text) => call('surface.send_text', id, { text }),
        enter: () => call('surface.send_key', id, { key: 'enter' }),
        close: () => call('surface.close', id),
      });
    },
    open: async (_name, _cwd, command) => (await call('surface.split', ownPane, { direction: 'right', focus: false, initial_input: `exec ${command.map(shellQuote).join(' ')}\n` })).surface_id ?? '',
    notify: (title, body) => call('notification.create', ownPane, { title, body }).then(() => true),
  };
}

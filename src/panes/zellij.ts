// zellij 0.44 or later, which can address a pane by its id.
import * as z from 'zod/mini';
import { AgxError } from '../protocol/errors.js';
import { tryParseJson } from '../protocol/validate.js';
import { callProgram, type Multiplexer, type Pane, type Shot } from './pane.js';

const offset = z._default(z.number(), 0);
const listingSchema = z.array(
  z.object({
    id: z.number(),
    is_plugin: z.optional(z.boolean()),
    exited: z.optional(z.boolean()),
    title: z.optional(z.string()),
    pane_command: z.nullish(z.string()),
    pane_content_columns: z.optional(z.number()),
    cursor_coordinates_in_pane: z.nullish(z.tuple([z.number(), z.number()])),
    pane_x: offset,
    pane_y: offset,
    pane_content_x: offset,
    pane_content_y: offset,
  }),
);

export function zellij(env: NodeJS.ProcessEnv): Multiplexer {
  const action = (...args: string[]): Promise<string> => callProgram(env, 'zellij', ['action', ...args]);
  const offers = (verb: string, flag: string): Promise<boolean> => action(verb, '--help').then((help) => help.includes(flag), () => false);
  return {
    ownPane: env.ZELLIJ === undefined ? undefined : (env.ZELLIJ_PANE_ID ?? ''),
    async pane(id): Promise<Pane> {
      const inPane = (verb: string, ...args: string[]): Promise<string> => action(verb, '--pane-id', id, ...args);
      const colours = (await offers('dump-screen', '--ansi')) ? ['--ansi'] : [];
      const details = async (): Promise<Omit<Shot, 'text'>> => {
        const listing = tryParseJson(listingSchema, await action('list-panes', '--json').catch(() => ''));
        const found = listing?.find((pane) => !pane.is_plugin && String(pane.id) === id.replace('terminal_', ''));
        if (listing && (!found || found.exited)) throw new AgxError('not_found', `zellij has no pane ${id}`);
        if (!found) return {};
        // Its coordinates count the pane's frame.
        const at = found.cursor_coordinates_in_pane;
        const cursor = at && { x: at[0] - found.pane_content_x + found.pane_x, y: at[1] - found.pane_content_y + found.pane_y };
        return { cursor, cols: found.pane_content_columns, title: found.title, command: found.pane_command?.split(' ') };
      };
      return {
        shoot: async () => ({ ...(await details()), text: await inPane('dump-screen', ...colours) }),
        history: () => inPane('dump-screen', '--full'),
        paste: (text) => inPane('paste', text),
        enter: () => inPane('send-keys', 'Enter'),
        close: () => inPane('close-pane'),
      };
    },
    async open(name, cwd, command) {
      const keepsFocus = await offers('new-pane', '--no-focus');
      const id = (await action('new-pane', ...(keepsFocus ? ['--no-focus'] : []), '--name', name, '--cwd', cwd, '--', ...command)).trim();
      if (!keepsFocus && env.ZELLIJ_PANE_ID) await action('focus-pane-id', env.ZELLIJ_PANE_ID).catch(() => undefined);
      return id;
    },
  };
}

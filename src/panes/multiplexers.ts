import { terminalNotice, type Outlet } from '../home/notifier.js';
import { AgxError } from '../protocol/errors.js';
import { cmux } from './cmux.js';
import type { Multiplexer, Pane } from './pane.js';
import { tmux } from './tmux.js';
import { zellij } from './zellij.js';

/** The innermost first: cmux is a terminal, and may run the others. */
const MULTIPLEXERS = new Map(Object.entries({ tmux, zellij, cmux }));
/** What describes the pane that a process runs in, rather than its user's wishes. */
export const PANE_VARIABLE = /^(TMUX(_PANE)?|ZELLIJ(_PANE_ID|_SESSION_NAME)?|CMUX_\w+|TERM|TERM_PROGRAM(_VERSION)?|COLUMNS|LINES)$/;

/** The multiplexer that this process runs in. */
export function surrounding(env: NodeJS.ProcessEnv): (Multiplexer & { kind: string }) | undefined {
  return [...MULTIPLEXERS].map(([kind, make]) => ({ ...make(env), kind })).find(({ ownPane }) => ownPane !== undefined);
}

/** `address` is `tmux:%3`, `zellij:2` or `cmux:ID`. */
export async function findPane(env: NodeJS.ProcessEnv, address: string): Promise<Pane> {
  const [, kind = '', id = ''] = /^(\w+):([^-;].*(?<!;))$/.exec(address) ?? [];
  const make = MULTIPLEXERS.get(kind);
  if (!make) throw new AgxError('invalid', `cannot deliver to ${JSON.stringify(address)}: write stdout, tmux:ID, zellij:ID or cmux:ID`);
  return make(env).pane(id);
}

/** Notifies through the multiplexer where it can, and otherwise by writing OSC 777 to the terminal. */
export function terminalOutlet(env: NodeJS.ProcessEnv, write: (text: string) => unknown): Outlet {
  return async (title, body) => {
    const multiplexer = surrounding(env);
    if (await multiplexer?.notify?.(title, body).catch(() => false)) return;
    const notice = terminalNotice(title, body);
    await write(multiplexer?.kind === 'tmux' ? `\x1bPtmux;\x1b${notice}\x1b\\` : notice);
  };
}

import { inspect } from '../control/client.js';
import type { Inspection } from '../control/frames.js';
import { hasCode, messageOf } from '../protocol/errors.js';
import { parseName } from '../protocol/names.js';
import { printableLine, printable } from '../protocol/printable.js';
import { probe } from '../registry/presence.js';
import type { Context } from './context.js';
import { styleOf } from './style.js';

function render({ paint }: Context, seen: Inspection): string {
  const { state, why, caret, screen } = seen;
  const fields = {
    Mail: seen.trouble ? `cannot come: ${seen.trouble}` : state === 'idle' ? 'is typed at once' : 'is held',
    Profile: seen.profile ?? 'none: the generic rules apply',
    Title: seen.title,
    Reports: seen.status,
    Input: `${seen.canonical ? 'line by line' : 'key by key'}, bracketed paste ${seen.bracketedPaste ? 'on' : 'off'}`,
    Caret: caret ? `row ${caret.row + 1}, column ${caret.column + 1}` : 'none',
  };
  const shown = screen.slice(0, Math.max(screen.findLastIndex(Boolean), caret?.row ?? 0) + 1);
  return [
    `${paint('dim', 'State'.padEnd(9))}${paint(styleOf(state), printableLine(state))}: ${printableLine(why)}`,
    ...Object.entries(fields).flatMap(([label, text]) => (text ? paint('dim', label.padEnd(9)) + printableLine(text) : [])),
    '',
    ...shown.map((row, index) => `${paint('dim', index === caret?.row ? '▶' : '│')} ${printable(row)}`),
  ].join('\n');
}

/** `agx doctor <name>`. Of an agent whose screen cannot be seen, it shows what the agent tells everyone. */
export async function examine(context: Context, agent: string): Promise<void> {
  const [name, session] = [parseName(agent), await context.session()];
  try {
    const seen = await inspect(session, name);
    await context.report({ name, ...seen }, () => render(context, seen));
  } catch (error) {
    const live = hasCode(error, 'not_found', 'refused') && (await session.link.use((hub) => probe(hub, name)));
    if (!live) throw error;
    await context.report({ name, state: live.state, why: live.reason ?? null }, () => printableLine(`${name} is ${live.state}${live.reason ? `; its mail waits for: ${live.reason}` : ''}`));
    context.note(`No more can be shown: ${messageOf(error)}`);
  }
}

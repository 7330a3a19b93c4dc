import type { Command } from 'commander';
import type { PostOptions } from '../../client/sending.js';
import type { Session } from '../../client/session.js';
import type { Sent } from '../../mail/message.js';
import { parseDuration } from '../../protocol/duration.js';
import { AgxError } from '../../protocol/errors.js';
import { parseName } from '../../protocol/names.js';
import { printable } from '../../protocol/printable.js';
import type { Context } from '../context.js';
import { command, duration, type Family } from '../define.js';
import { receiptView } from '../receipt-view.js';
import { textFrom } from '../text-input.js';

interface Flags {
  file?: string;
  subject?: string;
  ref?: string;
  ttl?: number;
  quiet?: boolean;
  requireOnline?: boolean;
  wait?: true | string;
  confirm?: boolean;
  timeout?: number;
}

type Post = (session: Session, text: string, options: PostOptions) => Promise<Sent>;

function withText(added: Command): Command {
  return added
    .option('-f, --file <path>', 'take the text from a file, or with - from stdin')
    .option('--from <name>', 'the same as --as')
    .option('--subject <text>', 'a short title')
    .option('--ttl <duration>', 'expire if not delivered within this time', duration)
    .option('--require-online', 'send nothing to a recipient that is offline')
    .option('--quiet', 'put it in the inbox, and wake nobody');
}

function withWaiting(added: Command): Command {
  return withText(added)
    .option('--wait [duration]', 'wait for a reply and print it (default: 60s)')
    .option('--confirm', 'wait until it is delivered')
    .option('--timeout <duration>', 'how long to wait (default: 60s)', duration);
}

async function prepare(context: Context, words: string[], flags: Flags): Promise<{ session: Session; text: string; options: PostOptions }> {
  const session = await context.session();
  const text = await textFrom(context.io, words, flags.file, session.home.config.max_text_bytes);
  const { subject, ref, ttl, quiet, requireOnline } = flags;
  return { session, text, options: { subject, ref, ttlMs: ttl, quiet, requireOnline, onWarning: context.warn } };
}

async function sendOne(context: Context, given: string[], flags: Flags, post: Post): Promise<void> {
  // In `send worker --wait "do X"` the option has swallowed the text.
  const swallowed = typeof flags.wait === 'string' && given.length === 0 && !/^[\d.]+\w{0,2}$/.test(flags.wait);
  const timeoutMs = typeof flags.wait === 'string' && !swallowed ? parseDuration(flags.wait) : flags.timeout;
  const { session, text, options } = await prepare(context, swallowed ? [String(flags.wait)] : given, flags);
  if (flags.wait) {
    const { askWith } = await import('../../client/awaiting.js');
    const { sent, reply } = await askWith(session, (id) => post(session, text, { ...options, id }), { timeoutMs });
    return context.report({ ...sent, reply }, () => printable(reply.text));
  }
  let sent = await post(session, text, options);
  if (flags.confirm) sent = await (await import('../../client/awaiting.js')).confirmDelivery(session, sent, { timeoutMs });
  await context.report(sent, () => receiptView(sent, context.paint));
}

function parseBody(words: string[]): unknown {
  if (words.length === 0) return undefined;
  if (words.every((word) => /^[\w.-]+=/.test(word))) return Object.fromEntries(words.map((word) => word.split(/=(.*)/s, 2)));
  try {
    return JSON.parse(words.join(' '));
  } catch {
    throw new AgxError('invalid', 'the body is neither JSON nor key=value pairs');
  }
}

export const sendCommands: Family = (program, context) => {
  const sending = (): Promise<typeof import('../../client/sending.js')> => import('../../client/sending.js');

  withWaiting(command(program, 'send <to> [text...]', 'send a message', 'agx send worker "refactor the auth module"'))
    .option('--ref <id>', 'the message that this one answers')
    .action(async (name: string, words: string[], flags: Flags) => {
      const to = parseName(name);
      const { send } = await sending();
      await sendOne(context, words, flags, (session, text, options) => send(session, to, text, options));
    });

  withWaiting(command(program, 'reply <id> [text...]', 'answer a message', `agx reply k3v9 <<'EOF'\n  Done: \`npm test\` passes.\n  EOF`)).action(
    async (id: string, words: string[], flags: Flags) => {
      const { reply } = await sending();
      await sendOne(context, words, flags, (session, text, options) => reply(session, id, text, options));
    },
  );

  withText(command(program, 'ask <to> [text...]', 'send a message and print the reply', 'agx ask worker "are the tests green?" --timeout 5m'))
    .option('--timeout <duration>', 'how long to wait (default: 60s)', duration)
    .action(async (name: string, words: string[], flags: Flags) => {
      const to = parseName(name);
      const { session, text, options } = await prepare(context, words, flags);
      const [{ send }, { askWith }] = await Promise.all([sending(), import('../../client/awaiting.js')]);
      const { reply } = await askWith(session, (id) => send(session, to, text, { ...options, id }), { timeoutMs: flags.timeout });
      await context.report(reply, () => printable(reply.text));
    });

  command(program, 'emit <to> <kind> [body...]', 'send a message of any kind, with a JSON body or key=value pairs', 'agx emit lead status state=busy detail="running tests"')
    .option('--from <name>', 'the same as --as')
    .option('--ref <id>', 'the message that this one answers')
    .action(async (to: string, kind: string, words: string[], { ref }: Flags) => {
      const sent = await (await sending()).send(await context.session(), to, { kind, body: parseBody(words) }, { ref, onWarning: context.warn });
      await context.report(sent, () => receiptView(sent, context.paint));
    });

  withText(command(program, 'broadcast [text...]', 'send a message to every other agent', 'agx broadcast "main is frozen"')).action(async (words: string[], flags: Flags) => {
    const { session, text, options } = await prepare(context, words, flags);
    const all = await (await sending()).broadcast(session, text, options);
    await context.report(all, () => all.map((sent) => receiptView(sent, context.paint)).join('\n'));
  });
};

import type { Command } from 'commander';
import type { PostOptions } from '../../client/sending.js';
import type { Session } from '../../client/session.js';
import type { Sent } from '../../mail/message.js';
import { parseDuration } from '../../protocol/duration.js';
import { AgxError } from '../../protocol/errors.js';
import { tagIn } from '../../protocol/names.js';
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
  any?: boolean;
}

type Post = (session: Session, text: string, options: PostOptions) => Promise<Sent>;

const sending = (): Promise<typeof import('../../client/sending.js')> => import('../../client/sending.js');
const ANY = 'with @tag, reach exactly one of them, an idle one first';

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

/** In `send worker --wait "do X"` the option has swallowed the text. */
function splitWait(words: string[], { wait, timeout }: Flags): { words: string[]; timeoutMs?: number } {
  if (typeof wait !== 'string') return { words, timeoutMs: timeout };
  return words.length === 0 && !/^[\d.]+\w{0,2}$/.test(wait) ? { words: [wait], timeoutMs: timeout } : { words, timeoutMs: parseDuration(wait) };
}

function tagOf(to: string, { any, quiet }: Flags): string | undefined {
  if (any && quiet) throw new AgxError('invalid', '--any hands the message to an idle agent, so it cannot be --quiet');
  const tag = tagIn(to);
  if (any && tag === undefined) throw new AgxError('invalid', `--any needs a tag: write @${to}`);
  return tag;
}

async function postTo(to: string, tag: string | undefined): Promise<Post> {
  const { send, sendToAny } = await sending();
  return (session, text, options) => (tag === undefined ? send(session, to, text, options) : sendToAny(session, tag, text, options));
}

async function askGroup(context: Context, tag: string, given: string[], flags: Flags): Promise<void> {
  const { words, timeoutMs } = splitWait(given, flags);
  const { session, text, options } = await prepare(context, words, flags);
  const { replies, missing } = await (await import('../../client/awaiting.js')).askAll(session, tag, text, { ...options, timeoutMs });
  await context.report({ replies, missing }, () => replies.map(({ from, text: answer }) => `${context.paint('bold', `${from}:`)} ${printable(answer).replaceAll('\n', '\n  ')}`).join('\n') || undefined);
  if (missing.length > 0) throw new AgxError('timeout', `no reply from ${missing.join(', ')}. A later one goes to your inbox`);
}

async function sendGroup(context: Context, tag: string | undefined, words: string[], flags: Flags): Promise<void> {
  const { session, text, options } = await prepare(context, words, flags);
  let all = await (await sending()).broadcast(session, text, { ...options, tag });
  if (flags.confirm) all = await Promise.all(all.map(async (sent) => (await import('../../client/awaiting.js')).confirmDelivery(session, sent, { timeoutMs: flags.timeout })));
  await context.report(all, () => all.map((sent) => receiptView(sent, context.paint)).join('\n'));
}

async function sendOne(context: Context, given: string[], flags: Flags, post: Post): Promise<void> {
  const { words, timeoutMs } = splitWait(given, flags);
  const { session, text, options } = await prepare(context, words, flags);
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
  withWaiting(command(program, 'send <to> [text...]', 'send a message to an agent, or with @tag to all that have that tag', 'agx send worker "refactor the auth module"'))
    .option('--ref <id>', 'the message that this one answers')
    .option('--any', ANY)
    .action(async (to: string, words: string[], flags: Flags) => {
      const tag = tagOf(to, flags);
      if (tag !== undefined && !flags.any) await (flags.wait ? askGroup : sendGroup)(context, tag, words, flags);
      else await sendOne(context, words, flags, await postTo(to, tag));
    });

  withWaiting(command(program, 'reply <id> [text...]', 'answer a message', `agx reply k3v9 <<'EOF'\n  Done: \`npm test\` passes.\n  EOF`)).action(
    async (id: string, words: string[], flags: Flags) => {
      const { reply } = await sending();
      await sendOne(context, words, flags, (session, text, options) => reply(session, id, text, options));
    },
  );

  withText(command(program, 'ask <to> [text...]', 'send a message and print the reply, or with @tag the reply of each', 'agx ask worker "are the tests green?" --timeout 5m'))
    .option('--timeout <duration>', 'how long to wait (default: 60s)', duration)
    .option('--any', ANY)
    .action(async (to: string, words: string[], flags: Flags) => {
      const tag = tagOf(to, flags);
      if (tag !== undefined && !flags.any) return askGroup(context, tag, words, flags);
      const { session, text, options } = await prepare(context, words, flags);
      const [post, { askWith }] = await Promise.all([postTo(to, tag), import('../../client/awaiting.js')]);
      const { reply } = await askWith(session, (id) => post(session, text, { ...options, id }), { timeoutMs: flags.timeout });
      await context.report(reply, () => printable(reply.text));
    });

  command(program, 'emit <to> <kind> [body...]', 'send a message of any kind, with a JSON body or key=value pairs', 'agx emit lead status state=busy detail="running tests"')
    .option('--from <name>', 'the same as --as')
    .option('--ref <id>', 'the message that this one answers')
    .action(async (to: string, kind: string, words: string[], { ref }: Flags) => {
      const sent = await (await sending()).send(await context.session(), to, { kind, body: parseBody(words) }, { ref, onWarning: context.warn });
      await context.report(sent, () => receiptView(sent, context.paint));
    });

  withText(command(program, 'broadcast [text...]', 'send a message to every other agent', 'agx broadcast "main is frozen"'))
    .action((words: string[], flags: Flags) => sendGroup(context, undefined, words, flags));
};

// Mail as lines on stdout, for scripts.
import { Scope, untilAborted } from '../../home/waiting.js';
import type { Message } from '../../mail/message.js';
import type { Sink } from '../../mail/sink.js';
import { PREFIX } from '../../protocol/line.js';
import { parseName } from '../../protocol/names.js';
import { printableJson } from '../../protocol/printable.js';
import { accessOf, agentSpec, logTrouble, withAgentOptions, withTerminalOptions, type AgentFlags, type TerminalFlags } from '../agent-options.js';
import type { Context } from '../context.js';
import { command, count, type Family } from '../define.js';

const reading = (): Promise<typeof import('../../client/reading.js')> => import('../../client/reading.js');

function asLine({ id, from, to, ref, kind, text, body, ts, machine, subject, verified, redelivered }: Message): string {
  const content = { kind, body: kind === 'chat' ? { text } : (body ?? undefined) };
  return PREFIX + printableJson({ id, from, to, ref: ref ?? undefined, kind: content, ts, ...(verified ? { machine } : { unverified: true }), subject: subject ?? undefined, redelivered });
}

function stdoutSink({ options }: Context): Sink {
  return {
    ready: (_next, signal) => (process.stdout.writable ? Promise.resolve() : untilAborted(signal)),
    activity: () => ({ state: 'idle' }),
    deliver: ([{ message }]) =>
      new Promise((resolve) => {
        process.stdout.write(`${options.json ? printableJson(message) : asLine(message)}\n`, (error) => resolve(error ? { status: 'retry', seen: false } : { status: 'delivered' }));
      }),
  };
}

export const streamCommands: Family = (program, context) => {
  withTerminalOptions(withAgentOptions(command(program, 'listen <name>', 'be an agent whose mail goes to stdout, or into a pane that is already running', 'agx listen worker --deliver tmux:%3')))
    .option('--deliver <where>', 'stdout, tmux:ID, zellij:ID or cmux:ID', 'stdout')
    .option('--notice', 'in a pane, type only a short notice of each message')
    .option('--bootstrap', 'in a pane, first tell the program who it is')
    .action(async (name: string, flags: AgentFlags & TerminalFlags & { deliver: string; notice?: boolean; bootstrap?: boolean }) => {
      const stop = new Scope(context.interruption());
      if (flags.deliver !== 'stdout') {
        const options = { ...flags, ...agentSpec(flags), name, address: flags.deliver, access: accessOf(flags), onTrouble: logTrouble(context) };
        await (await import('../../panes/pane-agent.js')).listenToPane(await context.session(), options, stop.signal);
        return stop.signal.aborted ? undefined : context.note('The pane has closed.');
      }
      const { RunningAgent } = await import('../../client/running-agent.js');
      const agent = await RunningAgent.claim(await context.session(), { name, type: 'listen', ...agentSpec(flags), onTrouble: logTrouble(context) });
      process.stdout.on('error', () => stop.close());
      agent.serve(stdoutSink(context));
      await untilAborted(stop.signal);
      await agent.close();
    });

  command(program, 'recv [name]', 'print unread mail as lines, and mark it read', 'agx recv worker --one')
    .option('--one', 'only the oldest')
    .option('--count', 'only say how many there are')
    .action(async (name: string | undefined, flags: { one?: boolean; count?: boolean }) => {
      const [caller, { inbox, read }] = await Promise.all([context.session(), reading()]);
      const session = name === undefined ? caller : caller.as(parseName(name));
      const unread = await inbox(session, { unread: true });
      if (flags.count) return context.report({ count: unread.length }, () => String(unread.length));
      for (const message of unread.slice(0, flags.one ? 1 : undefined)) {
        await context.report(message, () => asLine(message));
        await read(session, message.id);
      }
    });

  command(program, 'gather <names...>', 'show the last message that each of these agents sent', 'agx gather worker-1 worker-2')
    .option('--last <count>', 'this many from each', count, 1)
    .action(async (names: string[], { last }: { last: number }) => {
      const [session, { sentBy }] = await Promise.all([context.session(), reading()]);
      const lists = await Promise.all(names.map((name) => sentBy(session, name, last)));
      for (const name of names.filter((_, index) => lists[index]?.length === 0)) context.note(`${name} has sent nothing.`);
      const messages = lists.flat();
      await context.report(messages, async () => (messages.length > 0 ? (await import('../views.js')).logView(context, messages) : undefined));
    });
};

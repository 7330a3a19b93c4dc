import { Option } from 'commander';
import type { Condition } from '../../control/waiting.js';
import { Scope } from '../../home/waiting.js';
import { formatDuration } from '../../protocol/duration.js';
import { AgxError } from '../../protocol/errors.js';
import { parseName } from '../../protocol/names.js';
import { printable } from '../../protocol/printable.js';
import { command, count, duration, type Family } from '../define.js';

const control = (): Promise<typeof import('../../control/client.js')> => import('../../control/client.js');

interface WaitFlags {
  contains?: string;
  state?: string;
  exit?: boolean;
  timeout?: number;
}

function conditionOf({ contains, state, exit }: WaitFlags): Condition {
  const given: Condition[] = [...(contains === undefined ? [] : [{ contains }]), ...(state ? [{ state }] : []), ...(exit ? [{ exit }] : [])];
  if (given.length !== 1 || !given[0] || contains === '') throw new AgxError('invalid', 'say what to wait for, with one of --contains TEXT, --state idle and --exit');
  return given[0];
}

export const watchCommands: Family = (program, context) => {
  command(program, 'attach <name>', "show an agent's terminal, and type into it; Ctrl-] detaches", 'agx attach worker')
    .option('--read-only', 'only watch')
    .action(async (name: string, { readOnly = false }: { readOnly?: boolean }) => {
      context.note(await (await import('../attach.js')).attach(await context.session(), parseName(name), readOnly, context.interruption()));
    });

  command(program, 'kill <names...>', 'end an agent and all its processes, and close its pane', 'agx kill worker')
    .alias('close')
    .action(async (given: string[]) => {
      context.isStopping = true;
      const [names, session, { kill }] = [given.map((name) => parseName(name)), await context.session(), await control()];
      const results = await Promise.allSettled(names.map((name) => kill(session, name).then((note) => context.report({ name, killed: true }, () => context.note(`Ended ${name}.${note ? ` ${note}` : ''}`)))));
      for (const result of results) if (result.status === 'rejected') throw result.reason;
    });

  command(program, 'logs <name>', "print an agent's scrollback, also for a day after it has ended", 'agx logs worker --last 40')
    .alias('dump')
    .option('--last <count>', 'only the last this many lines', count)
    .option('-f, --follow', 'go on printing new lines')
    .action(async (agent: string, { last, follow }: { last?: number; follow?: boolean }) => {
      const [name, all] = [parseName(agent), new Array<string>()];
      const show = (lines: string[]): Promise<void> => context.report({ name, lines }, () => (lines.length > 0 ? printable(lines.join('\n')) : undefined));
      await (await control()).readLogs(await context.session(), name, { last, follow }, follow ? show : (lines) => all.push(...lines), context.interruption());
      if (!follow) await show(all);
    });

  command(program, 'wait <names...>', 'wait until each of these agents shows a text, reaches a state or exits', 'agx wait worker-1 worker-2 --state idle --timeout 10m')
    .option('--contains <text>', 'its screen or scrollback has this text')
    .addOption(new Option('--state <state>', 'it is in this state').choices(['idle', 'busy', 'dialog', 'draft', 'loop', 'starting', 'offline']))
    .option('--exit', 'it has ended')
    .option('--timeout <duration>', 'give up after this long, with exit code 124', duration)
    .action(async (given: string[], flags: WaitFlags) => {
      const [names, condition, { timeout = Infinity }] = [given.map((name) => parseName(name)), conditionOf(flags), flags];
      const [session, { waitFor }] = await Promise.all([context.session(), import('../../control/waiting.js')]);
      const pending = new Set(names);
      const waiting = new Scope().abortAfter(timeout, () => new AgxError('timeout', `timed out after ${formatDuration(timeout)}, still waiting for ${[...pending].join(', ')}`));
      const met = await Promise.all(names.map((name) => waitFor(session, name, condition, waiting.signal).then((result) => (pending.delete(name), result)))).finally(() => waiting.close());
      await context.report(met, () => met.forEach(({ name, code }) => typeof code === 'number' && context.note(`${name} exited with code ${code}.`)));
    });

  command(program, 'top', 'watch all agents and their mail, live', 'agx top').action(async () => {
    await (await import('../top/top.js')).top(context);
  });
};

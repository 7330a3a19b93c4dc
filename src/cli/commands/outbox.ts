// Mail that waits on this machine: for the hub, or for its time.
import type { Timer } from '../../client/timers.js';
import { formatDuration, parseDuration } from '../../protocol/duration.js';
import { AgxError } from '../../protocol/errors.js';
import { printableLine } from '../../protocol/printable.js';
import type { Context } from '../context.js';
import { command, type Family } from '../define.js';

async function timer(context: Context, delay: string | undefined, words: string[], flags: { list?: boolean; cancel?: string }): Promise<void> {
  const [session, { setTimer, listTimers, cancelTimer }] = await Promise.all([context.session(), import('../../client/timers.js')]);
  const describe = ({ id, label, due }: Timer): string => `${context.paint('cyan', id)} in ${formatDuration(due - Date.now())} ${printableLine(label)}`.trimEnd();
  if (flags.cancel !== undefined) return context.report({ id: cancelTimer(session, flags.cancel), cancelled: true }, () => context.note('Cancelled the timer.'));
  if (flags.list) {
    const all = listTimers(session);
    return context.report(all, () => (all.length > 0 ? all.map(describe).join('\n') : context.note('No timers.')));
  }
  if (delay === undefined) throw new AgxError('invalid', 'give a delay, such as 10m, or --list or --cancel');
  const set = await setTimer(session, parseDuration(delay), words.join(' '));
  await context.report(set, () => describe(set));
}

export const outboxCommands: Family = (program, context) => {
  command(program, 'outbox', 'list the mail that waits on this machine for the hub', 'agx outbox --cancel k3v9')
    .option('--cancel <id>', 'take a message back')
    .action(async ({ cancel }: { cancel?: string }) => {
      const [session, { cancelSpooled, listSpooled }] = await Promise.all([context.session(), import('../../client/spooled.js')]);
      if (cancel === undefined) {
        const all = listSpooled(session);
        return context.report(all, async () => (all.length > 0 ? (await import('../views.js')).outboxView(context, all) : context.note('The outbox is empty.')));
      }
      const result = cancelSpooled(session, cancel);
      if (result.tried) context.warn(`an earlier attempt may have reached the hub, and would still be delivered: see agx receipt ${result.id} once it is back`);
      await context.report(result, () => context.note(`Cancelled ${result.id}.`));
    });

  command(program, 'timer [delay] [label...]', 'send yourself a message later', 'agx timer 10m check the build')
    .option('--list', 'list your timers')
    .option('--cancel <id>', 'cancel one')
    .action((delay: string | undefined, words: string[], flags: { list?: boolean; cancel?: string }) => timer(context, delay, words, flags));

  program.command('courier', { hidden: true }).action(async () => {
    context.isCourier = true;
    await (await import('../../client/spooled.js')).carry(await context.session());
  });
};

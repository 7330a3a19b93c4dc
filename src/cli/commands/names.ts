import { formatDuration } from '../../protocol/duration.js';
import { messageOf } from '../../protocol/errors.js';
import { printableLine } from '../../protocol/printable.js';
import { command, duration, list, type Family } from '../define.js';

const agents = (): Promise<typeof import('../../client/agents.js')> => import('../../client/agents.js');

export const nameCommands: Family = (program, context) => {
  command(program, 'ps', 'list the agents on the hub', 'agx ps')
    .alias('list')
    .action(async () => {
      const { agents: all, stale } = await (await agents()).lastKnownAgents(await context.session());
      if (stale) context.warn(`this list is stale, ${stale.at === undefined ? "and has only this machine's agents" : `from ${formatDuration(Date.now() - stale.at)} ago`}: ${messageOf(stale.error)}`);
      await context.report(all, async () =>
        all.length > 0 ? (await import('../views.js')).agentsView(context, all, stale !== undefined) : context.note('No agents yet. Start one: agx agent --name worker -- claude'),
      );
    });

  command(program, 'ping <name>', 'check that an agent is online', 'agx ping worker')
    .option('--timeout <duration>', 'keep trying for this long', duration)
    .action(async (agent: string, { timeout }: { timeout?: number }) => {
      const pong = await (await import('../../client/ping.js')).ping(await context.session(), agent, timeout);
      await context.report(pong, () => `pong from ${pong.name}@${pong.machine ?? 'rz'} in ${pong.ms} ms: ${printableLine(pong.state)}`);
    });

  command(program, 'resume <name>', 'release mail that the loop brake holds', 'agx resume worker').action(async (agent: string) => {
    const result = await (await import('../../client/held-mail.js')).resume(await context.session(), agent);
    await context.report(result, () => context.note(result.resumed ? `Released the mail of ${result.name}.` : `The loop brake holds nothing for ${result.name} now.`));
  });

  command(program, 'whoami', 'print the name that you act as', 'agx whoami')
    .alias('id')
    .action(async () => {
      const me = await (await import('../../client/status.js')).whoami(await context.session());
      await context.report(me, () => me.name);
    });

  command(program, 'register [name]', 'hold a name for good, with a mailbox and no program', 'agx register reviewer')
    .option('-n, --name <name>', 'the name, if not given as the argument')
    .option('--permanent', 'a registered name always is')
    .option('--tag <tags>', 'tags to show and to address it by', list)
    .option('--allow <senders>', 'take mail only from these: name[@machine],…', list)
    .option('--caps <tags>', 'the same as --tag', list)
    .option('--transport <kind>', "rz's flag; mail always goes through the hub")
    .option('--endpoint <address>', "rz's flag; for a URL, see agx bridge")
    .action(async (argument: string | undefined, flags: { name?: string; tag?: string[]; caps?: string[]; allow?: string[]; transport?: string }) => {
      const agent = await (await agents()).register(await context.session(), { name: argument ?? flags.name, tags: [...(flags.tag ?? []), ...(flags.caps ?? [])], allow: flags.allow });
      if (flags.transport === 'http') context.warn(`its mail waits on the hub until you run: agx bridge --name ${agent.name} --webhook URL`);
      await context.report(agent, () => context.note(`Registered ${agent.name} on ${agent.machine}. Read its mail with: agx inbox --as ${agent.name}`));
    });

  command(program, 'deregister <name>', 'free a name; its mail stays', 'agx deregister reviewer')
    .option('--force', 'even if another machine holds it, unless it is online')
    .action(async (agent: string, { force }: { force?: boolean }) => {
      const name = await (await agents()).deregister(await context.session(), agent, force);
      await context.report({ name, deregistered: true }, () => context.note(`Freed the name ${name}. Its mail stays.`));
    });
};

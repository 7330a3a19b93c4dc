import { formatDuration } from '../../protocol/duration.js';
import { AgxError } from '../../protocol/errors.js';
import { parseName } from '../../protocol/names.js';
import type { Context } from '../context.js';
import { command, duration, type Family } from '../define.js';
import { readText } from '../text-input.js';

const INVITE_LIFE_MS = 15 * 60_000;
const MAX_CODE_BYTES = 4096;

const owner = (): Promise<typeof import('../../membership/owner.js')> => import('../../membership/owner.js');
const joining = (): Promise<typeof import('../../membership/joining.js')> => import('../../membership/joining.js');

async function codeFrom({ io }: Context, words: string[]): Promise<string> {
  if (words.length > 0 && words.join() !== '-') return words.join('');
  const stdin = await io.stdin(words.length > 0);
  if (!stdin) throw new AgxError('invalid', 'give the code that agx invite printed, as an argument or on stdin');
  return readText(stdin, 'stdin', MAX_CODE_BYTES);
}

async function showMachines(context: Context): Promise<void> {
  const [session, { describeMachines }] = await Promise.all([context.session(), import('../../client/status.js')]);
  const { machines, now } = await describeMachines(session);
  await context.report(machines, async () => (await import('../views.js')).machinesView(context, machines, now));
}

export const machineCommands: Family = (program, context) => {
  command(program, 'invite', 'print a line that lets one other machine join this hub', 'agx invite --address hub.example.com:4222')
    .option('--address <host:port>', 'where the other machine reaches this one')
    .option('--expires <duration>', 'how long the code is good (default: 15m)', duration)
    .action(async ({ address, expires: lifeMs = INVITE_LIFE_MS }: { address?: string; expires?: number }) => {
      const { others, ...invitation } = await (await owner()).invite(await context.session(), { address, lifeMs });
      await context.report(invitation, () => {
        const hint = others.length > 0 ? ` If it reaches this one as ${others.join(' or ')} instead, add --address there.` : '';
        context.note(`Run this on the other machine within ${formatDuration(lifeMs)}. It works once, and leads to ${invitation.address}.${hint}`);
        return `agx join ${invitation.code}`;
      });
    });

  command(program, 'join [code...]', "use another machine's hub from now on", 'agx join agx1Qm9v… --machine server')
    .option('--machine <label>', "this machine's label there (default: its host name)")
    .option('--address <host:port>', 'reach the hub here instead; with no code, follow a hub that has moved')
    .action(async (words: string[], flags: { machine?: string; address?: string }) => {
      const [{ home, link }, { join, readdress }, { parseInvite }, { parseAddress }] = await Promise.all([context.session(), joining(), import('../../hub/invite-code.js'), import('../../hub/address.js')]);
      const address = flags.address === undefined ? undefined : parseAddress(flags.address);
      const redeem = async (): ReturnType<typeof join> => {
        const invite = parseInvite(await codeFrom(context, words));
        return join(home, { ...invite, address: address ?? invite.address }, flags.machine);
      };
      const joined = await (address && words.length === 0 && link.target.kind === 'joined' ? readdress(home, address) : redeem());
      if (link.target.setting) context.warn('AGX_HUB or RZ_HUB is set, and comes first: unset it to use the hub that you joined');
      await context.report(joined, () => context.note(`Joined the hub at ${joined.hub} as machine ${joined.machine}. Agents that are already running here stay on their hub until restarted.`));
    });

  command(program, 'leave', 'stop using the hub that this machine joined', 'agx leave').action(async () => {
    const result = await (await joining()).leave(await context.session());
    if (!result.told) context.warn(`the hub could not be told, so the names of ${result.machine} stay held until its owner runs agx revoke ${result.machine}`);
    if (result.unsent > 0) context.warn(`${result.unsent} spooled messages or timers stay on disk, and go out only if this machine joins that hub again`);
    await context.report(result, () => context.note('Left the hub. This machine uses its own again.'));
  });

  command(program, 'machines', 'list the machines on the hub', 'agx machines').action(() => showMachines(context));

  command(program, 'revoke <machine>', 'cut a machine off from this hub, and free its names', 'agx revoke server').action(async (machine: string) => {
    const result = await (await owner()).revoke(await context.session(), machine);
    await context.report(result, () => context.note(`Revoked ${result.machine}.${result.names.length > 0 ? ` Freed ${result.names.join(', ')}; their mail stays.` : ''}`));
  });

  command(program, 'trust <machine>', "accept a machine's changed key", 'agx trust laptop').action(async (machine: string) => {
    const label = parseName(machine, 'machine');
    const session = await context.session();
    const trusted = await session.link.use((hub) => session.machine.trust(hub, label));
    await context.report(trusted, () => context.note(`${trusted.changed ? 'Now trusting' : 'Already trusting'} ${label} with key ${trusted.fingerprint}.`));
  });

  program.command('door', { hidden: true }).action(async () => {
    await (await import('../../membership/door.js')).keepDoor(await context.session());
  });
};

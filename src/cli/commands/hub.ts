import type { Context } from '../context.js';
import { command, type Family } from '../define.js';

const managed = (): Promise<typeof import('../../hub/managed.js')> => import('../../hub/managed.js');

async function reportStatus(context: Context, ofManaged: boolean): Promise<void> {
  const [session, { hubStatus }, { managedTarget }] = await Promise.all([context.session(), import('../../client/status.js'), import('../../hub/target.js')]);
  const status = await hubStatus(session.home, ofManaged ? managedTarget(session.home) : session.link.target);
  const { running, url, pid, version } = status;
  await context.report(status, () => {
    if (running) return `${context.paint('green', 'running')} at ${url} (nats-server ${version}${pid ? `, pid ${pid}` : ''})`;
    return status.managed && !pid ? 'not running: the next command that needs it starts it' : `${context.paint('red', 'not answering')} at ${url}`;
  });
  if (ofManaged && session.link.target.kind !== 'managed') context.warn('that is the managed hub; other commands here use a different one, which agx hub status shows');
}

export const hubCommands: Family = (program, context) => {
  const hub = command(program, 'hub', 'start, stop or inspect the hub', 'agx hub status');

  command(hub, 'start', 'start the managed hub; any command does so when needed', 'agx hub start').action(async () => {
    await (await managed()).startManaged((await context.session()).home, { progress: context.progress });
    await reportStatus(context, true);
  });

  command(hub, 'stop', 'stop the managed hub; its mail stays', 'agx hub stop').action(async () => {
    await (await managed()).stopManaged((await context.session()).home);
    await reportStatus(context, true);
  });

  command(hub, 'status', 'say whether the hub runs, and where', 'agx hub status --json').action(() => reportStatus(context, false));
};

import { Option } from 'commander';
import { resolve } from 'node:path';
import type { Context } from '../context.js';
import { command, type Family } from '../define.js';

const managed = (): Promise<typeof import('../../hub/managed.js')> => import('../../hub/managed.js');

async function reportStatus(context: Context, ofManaged: boolean): Promise<void> {
  const [session, { hubStatus }, { managedTarget }] = await Promise.all([context.session(), import('../../client/status.js'), import('../../hub/target.js')]);
  const status = await hubStatus(session.home, ofManaged ? managedTarget(session.home) : session.link.target);
  const { running, url, pid, version } = status;
  await context.report(status, () => {
    if (running) return `${context.paint('green', 'running')} at ${url} (nats-server ${version}${pid ? `, pid ${pid}` : ''})`;
    return status.managed && !pid ? 'stopped: the next command that needs it starts it' : `${context.paint('red', 'not answering')} at ${url}`;
  });
  if (ofManaged && session.link.target.kind !== 'managed') context.warn('that is the managed hub; other commands here use a different one, which agx hub status shows');
}

export const hubCommands: Family = (program, context) => {
  const hub = command(program, 'hub', 'start, stop, inspect or move the hub', 'agx hub status');

  command(hub, 'start', 'start the managed hub; any command does so when needed', 'agx hub start --listen 0.0.0.0:4222')
    .option('--listen <host:port>', 'open it to other machines here from now on, with TLS')
    .action(async (flags: { listen?: string }) => {
      const listen = flags.listen === undefined ? undefined : (await import('../../hub/address.js')).parseAddress(flags.listen);
      await (await managed()).startManaged((await context.session()).home, { progress: context.progress, listen });
      await reportStatus(context, true);
      if (listen && !context.options.json) context.note(`It is open to other machines on ${listen.host}. For each one, run: agx invite`);
    });

  command(hub, 'stop', 'stop the managed hub; its mail stays', 'agx hub stop').action(async () => {
    context.isStopping = true;
    await (await managed()).stopManaged((await context.session()).home);
    await reportStatus(context, true);
  });

  command(hub, 'status', 'say whether the hub runs, and where', 'agx hub status --json').action(() => reportStatus(context, false));

  command(hub, 'run', 'keep the managed hub running, in the foreground', 'agx hub run').action(async () => {
    const stop = context.interruption();
    await (await import('../../hub/service.js')).runInForeground((await context.session()).home, stop);
  });

  command(hub, 'service', 'print a unit that starts the managed hub at boot', 'agx hub service > ~/.config/systemd/user/agx-hub.service')
    .addOption(new Option('--for <manager>', "the service manager (default: this system's)").choices(['systemd', 'launchd']))
    .action(async ({ for: manager = process.platform === 'darwin' ? 'launchd' : 'systemd' }: { for?: 'systemd' | 'launchd' }) => {
      const unit = (await import('../../hub/service.js')).serviceUnit((await context.session()).home, manager);
      await context.report({ manager, unit }, () => unit);
    });

  command(hub, 'backup <file>', 'save the managed hub whole, with its keys; it pauses meanwhile', 'agx hub backup hub.tgz').action(async (path: string) => {
    const [session, file] = [await context.session(), resolve(context.io.cwd, path)];
    (await import('../../membership/owner.js')).requireManaged(session, 'hub backup');
    const bytes = await (await import('../../hub/backup.js')).backUp(session.home, file);
    await context.report({ file, bytes }, () => context.note(`Saved the hub in ${file}. It holds all mail and this machine's keys: keep it private.`));
  });

  command(hub, 'restore <file>', 'make a backup the managed hub of this machine', 'agx hub restore hub.tgz')
    .option('--force', 'set aside the hub that is here')
    .action(async (path: string, { force }: { force?: boolean }) => {
      const restored = await (await import('../../hub/backup.js')).restore((await context.session()).home, resolve(context.io.cwd, path), force);
      await context.report(restored, () => {
        if (restored.replaced) context.note(`The hub that was here is in ${restored.replaced}.`);
        context.note(`Restored the hub${restored.identity ? ", and its machine's key and names" : '; this machine keeps its own key'}. Stop the old hub, then run: agx hub start`);
      });
    });
};

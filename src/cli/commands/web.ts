import { findProgram } from '../../home/programs.js';
import { untilAborted } from '../../home/waiting.js';
import { command, port, type Family } from '../define.js';

const OPENERS = process.platform === 'darwin' ? ['open'] : ['wslview', 'xdg-open'];

export const webCommands: Family = (program, context) => {
  command(program, 'web', 'show every agent, conversation and terminal in a browser', 'agx web --no-open')
    .option('--port <port>', 'the port on this machine (default: 7072, or any free one)', port)
    .option('--no-open', 'only print the address')
    .action(async (flags: { port?: number; open: boolean }) => {
      const [signal, { env }] = [context.interruption(), context.io];
      const dashboard = await (await import('../../web/server.js')).startDashboard(await context.session(), flags.port);
      await context.report({ url: dashboard.url }, () => (context.note('The dashboard runs until Ctrl-C. Its address is a key: keep it to yourself.'), dashboard.url));
      const opener = flags.open && OPENERS.map((name) => findProgram(name, env.PATH)).find(Boolean);
      if (opener) await (await import('../../home/detach.js')).spawnDetached(opener, [dashboard.ticketUrl()], { env }).catch(() => undefined);
      await untilAborted(signal);
      await dashboard.close();
    });
};

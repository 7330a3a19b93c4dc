import { command, type Family } from '../define.js';

export const setupCommands: Family = (program, context) => {
  command(program, 'status', 'sum up you, the hub and its agents', 'agx status').action(async () => {
    const status = await (await import('../../client/status.js')).overview(await context.session());
    const rows = {
      You: `${status.name} on machine ${status.machine}, ${status.unread} unread`,
      Key: status.fingerprint,
      Hub: `${status.hub} (nats-server ${status.version}), connected`,
      Agents: `${status.online} online of ${status.agents}`,
      Mail: `${status.messages} stored, ${(status.bytes / 1e6).toFixed(1)} MB`,
      Home: status.home,
    };
    await context.report(status, () => Object.entries(rows).map(([label, text]) => context.paint('dim', label.padEnd(8)) + text).join('\n'));
  });

  command(program, 'doctor [name]', "check the installation, or show why an agent's mail is held", 'agx doctor worker').action(async (name?: string) => {
    await (name === undefined ? (await import('../doctor.js')).doctor(context) : (await import('../examine.js')).examine(context, name));
  });

  command(program, 'demo', 'watch agx work, in a temporary home', 'agx demo').action(async () => {
    await (await import('../demo/demo.js')).demo(context);
  });

  program.command('demo-agent', { hidden: true }).action(async () => {
    await (await import('../demo/agent.js')).demoAgent(context);
  });
};

import { untilAborted } from '../../home/waiting.js';
import { parseName } from '../../protocol/names.js';
import { agentSpec, logTrouble, withAgentOptions, type AgentFlags } from '../agent-options.js';
import { command, count, duration, port, type Family } from '../define.js';

interface Flags extends AgentFlags {
  name: string;
  webhook?: string;
  host: string;
  port: number;
  replyFromResponse?: boolean;
  timeout?: number;
  rateLimit: number;
}

const WEBHOOK_TIMEOUT_MS = 15_000;

export const bridgeCommands: Family = (program, context) => {
  withAgentOptions(command(program, 'bridge', 'let an HTTP service join as an agent', 'agx bridge --name api-bot --webhook http://localhost:7070/inbox --port 7071'))
    .requiredOption('-n, --name <name>', "the service's name")
    .option('--webhook <url>', 'POST each message here; without it, the service polls /inbox or follows /events')
    .option('--port <port>', 'the port of the API for the service', port, 7071)
    .option('--host <address>', 'the address to listen on; any but loopback needs AGX_BRIDGE_TOKEN', '127.0.0.1')
    .option('--reply-from-response', 'send a 2xx body {"text": …} as the reply')
    .option('--timeout <duration>', 'how long the webhook may take (default: 15s)', duration)
    .option('--rate-limit <count>', 'requests a minute for each client', count, 6000)
    .action(async (flags: Flags) => {
      const signal = context.interruption();
      const { startBridge } = await import('../../bridge/bridge.js');
      const options = { ...flags, ...agentSpec(flags), timeoutMs: flags.timeout ?? WEBHOOK_TIMEOUT_MS, onTrouble: logTrouble(context), log: (line: string) => context.note(line) };
      const bridge = await startBridge(await context.session(), options);
      await context.report({ name: bridge.name, url: bridge.url }, () => context.note(`The bridge for ${bridge.name} is listening on ${bridge.url}`));
      await untilAborted(signal);
      await bridge.close();
    });

  command(program, 'secret <name>', "print the secret that signs a bridge's webhooks", 'agx secret api-bot').action(async (bridge: string) => {
    const name = parseName(bridge);
    const secret = (await import('../../bridge/secret.js')).webhookSecret((await context.session()).home, name);
    await context.report({ name, secret }, () => secret);
  });
};

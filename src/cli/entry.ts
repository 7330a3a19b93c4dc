// The `agx` command. It is tiny, so that inside an agent it can hand its work to the wrapper at little more than the cost of starting Node.
import { canRelay, relay } from './relay.js';

async function start(): Promise<void> {
  const [args, socket] = [process.argv.slice(2), process.env.AGX_SOCKET];
  const command = args.find((arg) => arg !== '--json') ?? '';
  const code = socket && canRelay(command, args) ? await relay(socket, args) : undefined;
  if (code !== undefined) process.exit(code);
  (await import('./loader.js')).loadCommands(command);
}

void start();

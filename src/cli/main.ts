import { hasCode } from '../protocol/errors.js';
import type { Channel, Io } from './io.js';
import { run } from './program.js';

/** Node builds each of these streams on first use, which a short command should not pay for twice. */
function channel(name: 'stdout' | 'stderr', used: Set<NodeJS.WriteStream>): Channel {
  const stream = (): NodeJS.WriteStream => {
    if (!used.has(process[name])) {
      // The reader has all that it wants, as with `| head`.
      process[name].on('error', (error) => name === 'stdout' && process.exit(hasCode(error, 'EPIPE') ? 0 : 1));
      used.add(process[name]);
    }
    return process[name];
  };
  return {
    write: (text) => stream().write(text),
    get isTTY() {
      return stream().isTTY;
    },
    get columns() {
      return stream().columns;
    },
  };
}

async function main(): Promise<void> {
  const used = new Set<NodeJS.WriteStream>();
  const io: Io = {
    env: process.env,
    get cwd() {
      return process.cwd();
    },
    stdout: channel('stdout', used),
    stderr: channel('stderr', used),
    stdin: (evenIfTerminal) => Promise.resolve(evenIfTerminal || !process.stdin.isTTY ? process.stdin : undefined),
  };
  const code = await run(process.argv.slice(2), io);
  for (const stream of used) if (stream.writableLength > 0) await new Promise((resolve) => stream.write('', resolve));
  // Timers and sockets that a lost hub left behind must not keep the command alive.
  process.exit(code);
}

void main();

// The least that a wrapper can do: node-pty, joined to this process's terminal.
import { spawn } from '@lydell/node-pty';

const [file, ...args] = process.argv.slice(2);
const child = spawn(file, args, { cols: 120, rows: 40, encoding: null });
process.stdin.setRawMode(true).on('data', (data) => child.write(data));
child.onData((data) => process.stdout.write(data));
child.onExit(() => process.exit());

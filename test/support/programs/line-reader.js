// Reads its terminal in canonical mode, and appends each line to a file.
import { appendFileSync } from 'node:fs';
import { createInterface } from 'node:readline';

// A line that it has read is recorded even if its terminal hangs up just then.
process.on('SIGHUP', () => setImmediate(process.exit));
for await (const line of createInterface({ input: process.stdin, terminal: false })) appendFileSync(process.argv[2], `${line}\n`);

// Sends numbered messages until it is ended, by the library or by the command, and notes each before and after.
import { execFileSync } from 'node:child_process';
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { connect } from 'agx-bus';

const [file, from, to, how] = process.argv.slice(2);
const client = how === 'library' && (await connect({ as: from }));
const command = (text) => JSON.parse(execFileSync(process.execPath, [join(import.meta.dirname, '../../../dist/agx.cjs'), 'send', to, text, '--as', from, '--json']));

for (let n = Number(/(\d+)\D*$/.exec(readFileSync(file, { encoding: 'utf8', flag: 'a+' }))?.[1] ?? 0) + 1; ; n++) {
  appendFileSync(file, `trying ${n}\n`);
  const { status } = client ? await client.send(to, String(n)) : command(String(n));
  appendFileSync(file, `${status} ${n}\n`);
  await delay(client ? 40 : 400);
}

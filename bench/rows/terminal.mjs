import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { spawn } from '@lydell/node-pty';
import { AGX, interleave, program, timed } from '../rig.mjs';

const MEGABYTES = 20;
const LINES = {
  text: (n) => `${n} the quick brown fox jumps over the lazy dog, and then does so again`,
  'coloured text': (n) => `\x1b[32m${n}\x1b[0m the quick brown fox jumps over the \x1b[1mlazy dog\x1b[0m, and then does so again`,
  'full-screen redraws': (n) => `\x1b[${(n % 39) + 1};1H\x1b[K\x1b[38;5;${n % 200}m${n} the quick brown fox jumps over the lazy dog, and then does so again\x1b[0m`,
};

/** Runs a shell script under bare node-pty and under agx, each in a terminal. Returns for each a function that times from `keys` to the next ¶. */
async function bothWays(rig, name, script, keys) {
  const terminals = [];
  for (const [file, ...args] of [program('bare-pty'), [process.execPath, AGX, 'agent', '--name', name, '--no-bootstrap', '--']]) {
    const child = spawn(file, [...args, 'sh', '-c', `stty -echo; printf ¶; ${script}`], { cols: 120, rows: 40, env: rig.env, encoding: null });
    let marked;
    child.onData((data) => data.at(-1) === 0xb6 && marked());
    const shows = () => new Promise((resolve) => (marked = resolve));
    rig.defer(() => new Promise((resolve) => (child.onExit(resolve), child.kill())));
    await shows();
    terminals.push(timed(() => (child.write(keys), shows())));
  }
  await delay(1500);
  return terminals;
}

export default async function* terminal(rig) {
  const against = 'bare node-pty';
  for (const [index, [kind, line]] of Object.entries(LINES).entries()) {
    const [file, block] = [join(rig.dir, `output${index}`), Array.from({ length: 1000 }, (_, n) => `${line(n)}\n`).join('')];
    writeFileSync(file, block.repeat((MEGABYTES * 1e6) / block.length));
    const floods = await bothWays(rig, `flood${index}`, `while read go; do cat ${file}; printf ¶; done`, '\r');
    const [baseline, ours] = await interleave(5, ...floods.map((flood) => async () => (await delay(300), (MEGABYTES * 1000) / (await flood()))));
    yield { what: `Terminal output, ${kind}`, unit: 'MB/s', ours, against, baseline, atLeast: 0.5 };
  }
  const echoes = await bothWays(rig, 'echo', 'stty raw; exec cat', '¶');
  const [baseline, ours] = await interleave(500, ...echoes.map((echo) => async () => (await delay(15), echo())));
  yield { what: 'Key to echo', unit: 'ms', ours, against, baseline, atMost: 2 };
}

import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { AGX, ROOT } from './world.js';

export function shellBlocks(page) {
  return [...readFileSync(join(ROOT, page), 'utf8').matchAll(/^```sh\n([^]*?)^```/gm)].map(([, block]) => block);
}

/** Puts the built command in `bin`, and returns an environment that finds it. */
export function withAgxIn(machine, bin) {
  mkdirSync(bin, { recursive: true });
  writeFileSync(join(bin, 'agx'), `#!/bin/sh\nexec "${process.execPath}" "${AGX}" "$@"\n`, { mode: 0o755 });
  return { PATH: `${bin}:${machine.env.PATH}` };
}

/** Runs a page's shell examples as one script that stops at the first failure. */
export function pageScript(machine, page, bin) {
  return machine.spawn(['bash', '-e', '-c', shellBlocks(page).join('')], { env: withAgxIn(machine, bin), stdin: 'ignore' });
}

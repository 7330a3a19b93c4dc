import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { freePort } from '../support/nats.js';
import { shellBlocks, withAgxIn } from '../support/pages.js';
import { startService } from '../support/service.js';
import { needProgram } from '../support/tools.js';
import { test } from '../support/world.js';

/** These go on running, each in a terminal of its own, and are ready when they show this. */
const LASTING = { agent: /^$/, bridge: /listening/, top: /online/, web: /token=/ };

// The lines that start with npm are what .ci/run and test/install run.
test('every agx example in the README works, with a stand-in for claude and free loopback ports', async ({ world, skip }) => {
  needProgram({ skip }, 'curl');
  const [laptop, server, bin] = [world.machine(), world.machine(), world.path('bin')];
  mkdirSync(bin);
  for (const agent of ['claude', 'codex']) writeFileSync(join(bin, agent), '#!/bin/sh\nexec agx demo-agent\n', { mode: 0o755 });
  const [env, service, said] = [withAgxIn(laptop, bin), await startService(world), []];
  const swaps = { '0.0.0.0:4222': `127.0.0.1:${await freePort()}`, 'http://localhost:7070/inbox': service.url, 7071: await freePort(), 'agx web': 'agx web --no-open --port 0' };
  for (const written of shellBlocks('README.md').join('').split('\n').filter((line) => /^(agx|curl) /.test(line))) {
    const line = Object.entries(swaps).reduce((text, [from, to]) => text.replace(from, to), written);
    const terminal = (line.includes('# on the server') ? server : laptop).terminal(['sh', '-c', `exec ${line}`], { env });
    const ready = LASTING[line.split(/\s+/)[1]];
    if (ready) await terminal.shows(ready);
    else expect(await terminal.exited, `${line}\n${terminal.output}`).toBe(0);
    swaps.CODE ??= /agx join (\S+)/.exec(terminal.output)?.[1];
    if (!swaps.CODE) delete swaps.CODE;
    said.push(terminal.output);
  }
  expect(said.join('')).toMatch(/done: which tests fail\?[^]*"ok":true/);
  await expect.poll(async () => (await laptop.json('inbox')).map(({ from }) => from)).toEqual(expect.arrayContaining(['worker', 'tester', 'remote']));
});

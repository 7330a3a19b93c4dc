// Prints the milliseconds from a library send to the mock model's request, for one real CLI at idle. Needs its own network namespace.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import * as launchers from '../../test/support/agent-clis.js';
import { CLI_BIN } from '../../test/support/install-clis.js';
import { isIsolated } from '../../test/support/isolation.js';
import { startMock } from '../../test/support/mock-model.js';
import { AGX, interleave, Rig, TEXT, timed, until } from '../rig.mjs';

if (!isIsolated()) throw new Error('a real CLI runs only in a network namespace with only loopback');
const rig = new Rig();
try {
  let onRequest;
  const mock = await startMock({ onRequest: ({ main }) => main && onRequest?.() });
  rig.defer(() => mock.close());
  const home = join(rig.dir, 'home');
  mkdirSync(home);
  const { command, args, env } = launchers[process.argv[2]]({ home, cwd: rig.dir, url: mock.url, binDir: CLI_BIN });
  rig.spawn([process.execPath, AGX, 'agent', '--name', 'cli', '--no-bootstrap', '--', command, ...args], env).stdout.resume();
  const lead = await rig.client('lead');
  const toModel = timed(() => Promise.all([new Promise((resolve) => (onRequest = resolve)), lead.send('cli', TEXT)]));
  const [samples] = await interleave(11, async () => {
    await delay(1500);
    await until(async () => (await lead.agents())[0]?.state === 'idle', 'the prompt');
    return toModel();
  });
  console.log(JSON.stringify(samples));
} finally {
  await rig.close();
}

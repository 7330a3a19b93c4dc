import { beforeAll, expect } from 'vitest';
import { isIsolated } from '../support/isolation.js';
import { need } from '../support/tools.js';
import { test } from '../support/world.js';
import { HUB_HOST, plugIn } from './network.js';
import { storm } from './storm.js';

const NAMESPACE = 'a network namespace of its own (npm run test:faults makes one)';
let isolated;
beforeAll(() => (isolated = isIsolated()));

test('nothing accepted is lost, reordered or silently repeated on a joined hub', async ({ world, skip }) => {
  need({ skip }, isolated, NAMESPACE);
  const [owner, ...machines] = [world.machine(), world.machine(), world.machine()];
  const cables = [await plugIn(machines[0]), await plugIn(machines[1])];
  await owner.json('hub', 'start', '--listen', '0.0.0.0:4222');
  for (const machine of machines) await machine.json('join', (await owner.json('invite', '--address', HUB_HOST)).code);
  const signalled = (signal, mend) => async (wait) => {
    const { pid } = await owner.json('hub', 'status');
    process.kill(pid, signal);
    await wait();
    await mend(pid);
  };
  await storm(world, machines, cables, { 'hub killed': signalled('SIGKILL', () => owner.json('hub', 'start')), 'hub frozen': signalled('SIGSTOP', (pid) => process.kill(pid, 'SIGCONT')) });

  // A link that stays half open is noticed, and the agent is back once it is mended.
  cables[0].cut();
  await expect.poll(async () => (await machines[0].json('doctor', 'to0')).trouble, { timeout: 60_000 }).toMatch(/cannot reach/);
  cables[0].mend();
  await owner.json('send', 'to0', '0', '--confirm');
});

test('the same holds on a three-node cluster that loses its leader', async ({ world, skip }) => {
  need({ skip }, isolated, NAMESPACE);
  const ports = [1, 2, 3];
  const AGX_HUB = ports.map((n) => `nats://${HUB_HOST}:423${n}`).join();
  const machines = [world.machine({ AGX_HUB }), world.machine({ AGX_HUB })];
  const cables = [await plugIn(machines[0]), await plugIn(machines[1])];
  const routes = ports.map((n) => `"nats://127.0.0.1:623${n}"`).join();
  const nodes = await Promise.all(ports.map((n) => world.nats({ host: HUB_HOST, port: 4230 + n, sync: true, config: `server_name: n${n}\ncluster { name: c, listen: "127.0.0.1:623${n}", routes: [${routes}] }` })));
  for (const machine of machines) await expect.poll(async () => (await machine.agx('whoami')).code, { timeout: 60_000 }).toBe(0);
  const { link } = await world.machine({ AGX_HUB }).session();
  const info = () => link.use(({ jsm }) => jsm.streams.info('AGX_MAIL')).catch(() => undefined);
  expect((await info()).config.num_replicas).toBe(3);
  const leaderOnceWhole = async () => {
    let cluster;
    await expect.poll(async () => (cluster = (await info())?.cluster)?.replicas?.filter(({ current }) => current).length, { timeout: 60_000 }).toBe(2);
    return nodes[Number(cluster.leader.slice(1)) - 1];
  };
  const onLeader = (strike, mend) => async (wait) => {
    const leader = await leaderOnceWhole();
    await strike(leader);
    await wait();
    await mend(leader);
  };
  await storm(world, machines, cables, {
    'leader killed': onLeader((node) => node.kill(), (node) => node.start()),
    'leader frozen': onLeader((node) => node.process.kill('SIGSTOP'), (node) => node.process.kill('SIGCONT')),
  });

  // With a node down for good, mail can be read every time once the rest have their leaders.
  await (await leaderOnceWhole()).kill();
  let inARow = 0;
  await expect.poll(async () => (inARow = (await machines[0].agx('log', '--last', '2')).code === 0 ? inARow + 1 : 0), { timeout: 90_000 }).toBe(20);
});

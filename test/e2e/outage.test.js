import { join } from 'node:path';
import { expect } from 'vitest';
import { freeze } from '../support/freeze.js';
import { freePort } from '../support/nats.js';
import { startBridge } from '../support/service.js';
import { ROOT, test } from '../support/world.js';

test('with the hub dead, mail is spooled, and goes out in order with no further command', async ({ world }) => {
  const { nats, alpha, beta } = await world.pair();
  const question = await beta.json('send', '--as', 'w', 'lead', 'question');
  await alpha.json('whoami');
  await nats.kill();
  const send = (...args) => alpha.json(...args, '--as', 'lead');
  const [one, regretted] = [await send('send', 'w', 'one'), await send('send', 'w', 'regretted')];
  await send('reply', question.id, 'answer');
  const doomed = await send('reply', 'zzzzzzzz', 'to nothing');
  expect(one).toEqual({ id: one.id, to: 'w', status: 'spooled', reason: 'hub unreachable' });
  expect(await alpha.json('receipt', one.id.slice(0, 6))).toMatchObject({ id: one.id, status: 'spooled' });
  expect(await alpha.json('outbox', '--cancel', regretted.id)).toEqual({ id: regretted.id, cancelled: true, tried: false });
  expect((await alpha.json('outbox')).map(({ text }) => text)).toEqual(['one', 'answer', 'to nothing']);
  expect((await alpha.agx('send', 'w', 'now', '--require-online')).code).toBe(4);
  await nats.start();
  await expect.poll(() => beta.texts('w')).toEqual(['one', 'answer']);
  await alpha.hasReceipt(doomed.id, { status: 'failed', reason: expect.stringContaining('no message') });
  await beta.hasReceipt(question.id, { status: 'replied' });
});

test('spooled mail goes before later mail, even if its helper was killed', async ({ world }) => {
  const { nats, alpha, beta } = await world.pair();
  await alpha.json('whoami');
  await nats.kill();
  await alpha.json('send', 'w', 'one');
  await expect.poll(() => alpha.helpers().length).toBe(1);
  await alpha.endHelpers();
  await nats.start();
  expect(await alpha.json('send', 'w', 'two')).toMatchObject({ status: 'queued' });
  expect(await beta.texts('w')).toEqual(['one', 'two']);
});

test('a first try that a frozen hub did store is not stored again', async ({ world }) => {
  const { nats, alpha, beta } = await world.pair();
  const bridge = await startBridge(alpha);
  const post = async (text) => (await bridge.call('/send', { body: { to: 'w', text } })).body;
  await post('one');
  await freeze(nats.process.pid);
  expect([await post('two'), await alpha.json('send', '--as', 'api', 'w', 'three')]).toMatchObject([{ status: 'spooled' }, { status: 'spooled' }]);
  expect((await bridge.call('/health')).status).toBe(503);
  nats.process.kill('SIGCONT');
  await expect.poll(() => alpha.json('outbox')).toEqual([]);
  expect(await beta.texts('w')).toEqual(['one', 'two', 'three']);
  expect((await beta.json('status')).messages).toBe(3);
});

test('an address that has never worked is an error, not a spool', async ({ world }) => {
  const machine = world.machine({ AGX_HUB: `nats://127.0.0.1:${await freePort()}` });
  for (const args of [['send', 'w', 'x'], ['ps'], ['agent', '-n', 'w', 'cat']]) expect((await machine.agx(...args)).code).toBe(4);
  expect(await machine.json('outbox')).toEqual([]);
});

test('wrappers and bridges start without the hub, and ps is marked stale meanwhile', async ({ world }) => {
  const { nats, alpha, beta } = await world.pair();
  await alpha.json('register', 'old');
  await alpha.json('ps');
  await nats.kill();
  expect(await alpha.json('ps')).toMatchObject([{ name: 'old', stale: true }]);
  expect(await alpha.agx('ps')).toMatchObject({ stdout: expect.stringContaining('(stale)'), stderr: expect.stringContaining('stale') });
  expect(await alpha.agx('status')).toMatchObject({ code: 4, stdout: '' });
  const [worker, bridge] = [alpha.recorder('w'), await startBridge(alpha)];
  worker.type('by hand\r');
  await expect.poll(worker.lines).toEqual(['by hand']);
  expect((await bridge.call('/health')).status).toBe(503);
  await nats.start();
  await beta.json('send', 'w', 'mail');
  await worker.receives(['mail']);
  await expect.poll(async () => (await bridge.call('/health')).status).toBe(200);
});

test('without the hub, a machine that has never listed it shows its own agents, and says so', async ({ world }) => {
  const { nats, alpha, beta } = await world.pair();
  alpha.recorder('w');
  await beta.reaches('w', 'idle');
  await nats.kill();
  expect(await alpha.agx('ps')).toMatchObject({ stdout: expect.stringMatching(/^w .*\(stale\)/m), stderr: expect.stringContaining("only this machine's agents") });
});

test('a wrapper recovers from a deleted consumer, a deleted stream, a wiped hub and a sleep', async ({ world }) => {
  const { nats, alpha, beta } = await world.pair({ config: 'ping_interval: "500ms"' });
  const worker = alpha.recorder('w');
  const { link } = await beta.session();
  const faults = {
    none: () => undefined,
    consumer: () => link.use(({ jsm }) => jsm.consumers.delete('AGX_MAIL', 'box_w')),
    stream: () => link.use(({ jsm }) => jsm.streams.delete('AGX_MAIL')),
    wipe: () => nats.kill().then(() => (nats.wipe(), nats.start())),
    async sleep() {
      await freeze(worker.pty.pid);
      await expect.poll(() => link.use(({ nc }) => nc.request('agx.live.w', '', { timeout: 200 }).catch(String))).toMatch(/no responders/i);
      process.kill(worker.pty.pid, 'SIGCONT');
    },
  };
  for (const [name, fault] of Object.entries(faults)) {
    await fault();
    await beta.json('send', 'w', name, '--confirm');
    await beta.reaches('w', 'idle');
  }
  await worker.receives(Object.keys(faults));
});

test('clocks hours apart change nothing', async ({ world }) => {
  const shifted = (SHIFT_HOURS) => world.machine({ SHIFT_HOURS, NODE_OPTIONS: `--require ${join(ROOT, 'test/support/shifted-clock.cjs')}` });
  const [laptop, server] = [shifted('-9'), shifted('7')];
  await laptop.json('hub', 'start', '--listen', `127.0.0.1:${await freePort()}`);
  await server.json('join', (await laptop.json('invite')).code);
  const [lead, worker] = [laptop.recorder('lead'), server.recorder('w')];
  await laptop.json('send', 'w', 'there', '--ttl', '5m', '--confirm');
  await server.json('send', 'lead', 'back', '--ttl', '5m', '--confirm');
  await Promise.all([worker.receives(['there']), lead.receives(['back'])]);
  expect((await laptop.agx('agent', '-n', 'w', 'cat')).code).toBe(5);
  expect((await server.agx('log')).stdout).not.toMatch(/\dh ago/);
});

import { expect } from 'vitest';
import { send } from '../../src/client/sending.ts';
import { isLoop } from '../../src/mail/chain.ts';
import { envelope } from '../support/envelopes.js';
import { test } from '../support/world.js';

const forwarder = (local, name, next) => local.recorder(name, { kind: 'forwarder', args: [next] });

test('three programs that forward for ever stop, the person is told, and resume releases the held message', async ({ local }) => {
  const ring = [forwarder(local, 'a', 'b'), forwarder(local, 'b', 'c'), forwarder(local, 'c', 'a')];
  const delivered = () => ring.flatMap((agent) => agent.mail()).length;
  await local.json('send', 'a', 'go');
  await expect.poll(async () => (await local.agent('b'))?.state, { timeout: 60_000 }).toBe('loop');
  await expect.poll(delivered).toBe(31);
  const [held] = await local.json('inbox', '--as', 'b', '--unread');
  expect(held).toMatchObject({ hops: 31, status: 'queued', reason: 'loop' });
  await expect.poll(() => local.json('inbox')).toMatchObject([{ from: 'b', text: expect.stringContaining('agx resume b') }]);
  expect(await local.json('resume', 'b')).toEqual({ name: 'b', resumed: true });
  await local.hasReceipt(held.id, { status: 'delivered' });
  await expect.poll(delivered).toBeGreaterThan(34);
  expect((await local.agx('resume', 'nobody')).code).toBe(3);
});

test('the limits can be set, a held message survives a restart, and a person’s typing resets the count', async ({ local }) => {
  local.configure('[loop]\ntotal = 3');
  const [a, b] = [forwarder(local, 'a', 'b'), forwarder(local, 'b', 'a')];
  await local.json('send', 'a', 'go');
  await local.reaches('a', 'loop');
  await a.kill('SIGKILL');
  const again = forwarder(local, 'a', 'b');
  await local.reaches('a', 'loop');
  expect(again.mail()).toEqual([]);
  b.type('typed by hand\r');
  await expect.poll(() => local.json('inbox', '--as', 'a', '--unread')).toMatchObject([{ hops: 4 }, { text: 'typed by hand', hops: 0 }]);
  expect(await local.json('inbox')).toHaveLength(1);
});

test('a lead that hands out 100 tasks is not stopped', async ({ local }) => {
  const [lead, worker] = [local.recorder('lead'), local.recorder('w')];
  await local.json('send', 'lead', 'split this up', '--confirm');
  const session = await local.session('lead');
  const tasks = Array.from({ length: 100 }, (_, n) => `task ${n}`);
  for (const task of tasks) await send(session, 'w', task);
  await worker.receives(tasks);
  await lead.receives(['split this up']);
  expect(new Set((await local.json('inbox', '--as', 'w')).map(({ hops }) => hops))).toEqual(new Set([1]));
});

test('a slow exchange passes 30 hops, and stops at 200', () => {
  const limits = { hops: 30, window: 300_000, total: 200 };
  const at = (hops, lapHops, time) => isLoop(envelope('x', { hops, lap: { at: 0, hops: lapHops } }), time, limits);
  expect([at(30, 0, 1000), at(31, 0, 1000), at(31, 0, 301_000), at(150, 130, 1000), at(201, 200, 1000)]).toEqual([false, true, false, false, true]);
});

test('mail that is held for long raises one notice, and doctor shows why', async ({ local }) => {
  local.configure('[notify]\nheld_after = "300ms"');
  const worker = local.recorder('w', { kind: 'tui' });
  await local.reaches('w', 'idle');
  void worker.kill('SIGUSR2');
  await local.reaches('w', 'dialog');
  expect((await local.agx('send', 'w', 'one', '--as', 'lead')).stdout).toContain('queued: w is waiting on a dialog');
  await local.json('send', 'w', 'two', '--as', 'lead');
  await expect.poll(() => local.json('inbox')).toMatchObject([{ text: expect.stringMatching(/waited .*dialog.*agx doctor w/) }]);
  expect((await local.agx('doctor', 'w')).stdout).toMatch(/dialog: the screen shows[^]*Run this command\?/);
  expect(await local.json('inbox')).toHaveLength(1);
  worker.type('n');
  await worker.receives(['one', 'two']);
});

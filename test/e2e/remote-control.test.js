import { expect } from 'vitest';
import { test } from '../support/world.js';

const SHELL = ['env', 'PS1=ready$ ', 'bash', '--norc'];

test('another machine may do what the agent’s flags allow, and every request is in the log', async ({ world }) => {
  const { laptop, server } = await world.joined();
  for (const [name, ...flags] of [['closed'], ['seen', '--allow-view'], ['driven', '--allow-control'], ['picky', '--allow-control', '--allow', 'lead']]) await server.json('run', '-n', name, '--no-bootstrap', ...flags, ...SHELL);
  const codes = (...args) => Promise.all(['closed', 'seen', 'picky'].map(async (name) => (await laptop.start([...args, name], { input: '\x1d' }).done).code));
  expect(await codes('logs')).toEqual([5, 0, 5]);
  expect(await codes('attach', '--read-only')).toEqual([5, 0, 5]);
  expect(await codes('attach')).toEqual([5, 5, 5]);
  expect(await codes('kill')).toEqual([5, 5, 5]);
  expect(await laptop.json('doctor', 'closed')).toEqual({ name: 'closed', state: 'idle', why: null });

  const viewer = laptop.agxTerminal(['attach', 'driven']);
  await viewer.shows('ready$');
  viewer.type('echo $((6*7))\r');
  await laptop.json('wait', 'driven', '--contains', '42');
  await viewer.shows('42');
  await laptop.json('kill', 'driven');
  expect(await viewer.exited).toBe(0);
  const log = async (name) => (await laptop.json('log', name)).map(({ body, status }) => `${body.request.op} ${status}`);
  expect(await log('driven')).toEqual(['attach read', 'logs read', 'kill read']);
  expect(await log('seen')).toEqual(['logs read', 'attach read', 'attach rejected', 'kill rejected']);
  expect([await server.json('inbox', '--as', 'seen'), await server.agent('seen')]).toMatchObject([[], { unread: 0 }]);
});

test('a request and its keys cannot be replayed', async ({ world }) => {
  const { alpha, beta } = await world.pair();
  const worker = alpha.recorder('w', { flags: ['--allow-control'] });
  await alpha.reaches('w', 'idle');
  const { nc } = await (await beta.session()).link.use((hub) => Promise.resolve(hub));
  const heard = [];
  nc.subscribe('agx.control.>', { callback: (_, { subject, data }) => heard.push({ subject, data }) });
  await nc.flush();
  const viewer = beta.agxTerminal(['attach', 'w']);
  await expect.poll(() => viewer.output).toContain('\x1b[2J');
  viewer.type('once\r');
  await expect.poll(worker.lines).toEqual(['once']);
  for (const { subject, data } of heard.splice(0)) {
    if (subject.endsWith('.viewer')) nc.publish(subject, data);
    else if (String(data).includes('"id"')) expect((await nc.request(subject, data)).json()).toMatchObject({ error: { code: 'refused' } });
  }
  viewer.type('end\r');
  await expect.poll(worker.lines).toEqual(['once', 'end']);
});

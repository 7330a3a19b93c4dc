import { expect } from 'vitest';
import { test } from '../support/world.js';

const dev = (machine, name, ...flags) => machine.recorder(name, { flags: ['--tag', 'dev', ...flags] });

test('send @tag reaches each agent with the tag, and ask @tag names who did not answer', async ({ local }) => {
  const [silent, outsider] = [dev(local, 'silent'), local.recorder('outsider')];
  local.wrap('echo', ['agx', 'demo-agent'], '--tag', 'dev,qa');
  for (const name of ['silent', 'outsider', 'echo']) await local.reaches(name, 'idle');
  expect(await local.json('send', '@dev', 'all', '--confirm')).toMatchObject([{ to: 'echo' }, { to: 'silent', status: 'delivered' }]);
  const { code, stdout, stderr } = await local.agx('ask', '@dev', 'who?', '--timeout', '5s', '--json');
  expect([code, JSON.parse(stdout), stderr]).toMatchObject([124, { replies: [{ from: 'echo', text: 'done: who?' }], missing: ['silent'] }, expect.stringContaining('silent')]);
  expect(await local.agx('ask', '@qa', 'you')).toMatchObject({ code: 0, stdout: 'echo: done: you\n' });
  expect(await local.json('ask', '--any', '@qa', 'one')).toMatchObject({ from: 'echo', text: 'done: one' });
  expect([silent.texts(), outsider.texts(), (await local.agx('send', '@none', 'x')).code]).toEqual([['all', 'who?'], [], 3]);
});

test('send --any waits on the hub, and each message reaches exactly one agent, an idle one', async ({ world }) => {
  const { nats, alpha, beta } = await world.pair();
  const tasks = Array.from({ length: 12 }, (_, n) => `task ${n}`);
  const sent = [];
  for (const task of tasks) sent.push(await alpha.json('send', '--any', '@dev', task));
  expect(await alpha.json('receipt', sent[0].id)).toMatchObject({ status: 'queued', reason: 'no idle agent' });
  await nats.kill('SIGTERM').then(() => nats.start());
  const [a, b, picky] = [dev(alpha, 'a'), dev(beta, 'b'), dev(beta, 'picky', '--allow', 'nobody')];
  await expect.poll(() => [...a.texts(), ...b.texts()].sort()).toEqual(tasks.toSorted());
  await alpha.hasReceipt(sent[0].id, { status: 'delivered' });
  expect(await alpha.json('log')).toHaveLength(tasks.length);

  await alpha.reaches('b', 'idle');
  a.type('draft');
  await alpha.reaches('a', 'draft');
  const { id } = await alpha.json('send', '--any', '@dev', 'for the idle one', '--confirm');
  await expect.poll(() => b.texts().at(-1)).toBe('for the idle one');
  await beta.json('reply', '--as', 'b', id, 'done');
  await alpha.hasReceipt(id, { status: 'replied' });
  expect(picky.mail()).toEqual([]);
});

test('a timer fires once, across restarts of the wrapper, the hub and its helper', async ({ local, world }) => {
  const file = world.path('lines');
  const first = local.recorder('w', { file });
  await local.reaches('w', 'idle');
  const timer = (...args) => local.json('timer', '--as', 'w', ...args);
  const [later, sooner] = [await timer('2h', 'later'), await timer('1h', 'look', 'again')];
  expect([await timer('--list'), await local.json('timer', '--list')]).toMatchObject([[{ label: 'look again' }, { label: 'later' }], []]);
  await timer('--cancel', sooner.id);
  await first.kill('SIGKILL');
  await timer('3', 'check', 'it');
  await local.endHelpers();
  const second = local.recorder('w', { file });
  await expect.poll(second.mail).toMatchObject([{ from: 'w', kind: { kind: 'timer', body: { label: 'check it' } } }]);
  await timer('--cancel', later.id.slice(0, 5));
  expect([await timer('--list'), await local.texts('w'), (await local.agx('timer', 'soon')).code]).toEqual([[], ['check it'], 2]);
  await expect.poll(() => local.helpers()).toHaveLength(1);
});

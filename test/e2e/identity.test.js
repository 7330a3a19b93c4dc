import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { mailSubject } from '../../src/hub/layout.ts';
import { chat } from '../../src/protocol/envelope.ts';
import { formatLine } from '../../src/protocol/line.ts';
import { envelope } from '../support/envelopes.js';
import { test } from '../support/world.js';

test('forged, altered, replayed, misaddressed and malformed mail is rejected, and the next good one flows', async ({ world }) => {
  const { alpha, beta } = await world.pair();
  await beta.json('register', 'boss');
  const worker = beta.recorder('worker');
  const { link, machine } = await alpha.session();
  await link.use(machine.label);
  const signed = (text, fields) => machine.key.sign(envelope(text, { machine: 'alpha', ...fields }));
  const put = (message, data = formatLine(message), subject = mailSubject(message)) => link.use((hub) => hub.js.publish(subject, data));

  const [first, preempted, elsewhere] = [signed('first'), signed('genuine'), signed('for another', { to: 'other' })];
  await put(first);
  await put(first);
  await put({ ...preempted, kind: chat('altered') });
  await put(preempted);
  await put(envelope('unsigned', { machine: 'alpha' }));
  await put(signed('wrong key', { machine: 'beta' }));
  await put(signed('wrong name', { from: 'boss' }));
  await put(elsewhere, undefined, mailSubject({ ...elsewhere, to: 'worker' }));
  await put(first, Buffer.from([0xff, 0x00]), 'agx.mail.worker.junk');
  await alpha.json('send', 'worker', 'last', '--confirm');

  await worker.receives(['first', 'genuine', 'last']);
  const rejected = (await alpha.json('log')).filter(({ status }) => status === 'rejected');
  expect(rejected.map(({ reason }) => reason.split(':')[0])).toEqual(['replayed', 'bad signature', 'unsigned', 'bad signature', 'forged sender', 'misaddressed', 'malformed message']);
  expect(rejected.some(({ verified }) => verified)).toBe(false);
  expect(await beta.json('inbox', '--as', 'worker')).toHaveLength(3);
  expect(await alpha.json('receipt', first.id)).toMatchObject({ status: 'delivered' });
  expect(await alpha.json('receipt', preempted.id)).toMatchObject({ status: 'delivered' });
});

test('mail stays valid when its sender’s name later moves to another machine', async ({ world }) => {
  const { alpha, beta } = await world.pair();
  await alpha.json('register', 'lead');
  await alpha.json('send', '--as', 'lead', 'worker', 'from alpha');
  expect(await beta.agx('send', '--as', 'lead', 'worker', 'x')).toMatchObject({ code: 5, stderr: expect.stringContaining('held by machine alpha') });
  expect(await beta.agx('deregister', 'lead')).toMatchObject({ code: 5 });
  await alpha.json('deregister', 'lead');
  await beta.json('register', 'lead');
  await beta.recorder('worker').receives(['from alpha']);
});

test('a changed key is refused until it is trusted', async ({ world }) => {
  const { alpha, beta } = await world.pair();
  const worker = beta.recorder('worker');
  await alpha.json('send', 'worker', 'old key', '--confirm');
  rmSync(join(alpha.home, 'key.json'));
  expect(await alpha.agx('send', 'worker', 'refused', '--confirm')).toMatchObject({ code: 5, stderr: expect.stringContaining('agx trust alpha') });
  expect(await beta.json('trust', 'alpha')).toMatchObject({ changed: true });
  await alpha.json('send', 'worker', 'new key');
  await worker.receives(['old key', 'new key']);
  expect(await beta.json('inbox', '--as', 'worker')).toMatchObject([{ verified: true }, { verified: true }]);
});

test('--allow admits only the listed senders', async ({ world }) => {
  const { alpha, beta } = await world.pair();
  const worker = beta.recorder('worker', { flags: ['--allow', 'lead@alpha,friend'] });
  await beta.reaches('worker', 'idle');
  const refused = [await beta.json('send', '--as', 'lead', 'worker', 'no'), await alpha.json('send', 'worker', 'no')];
  await alpha.json('send', '--as', 'lead', 'worker', 'yes');
  await beta.json('send', '--as', 'friend', 'worker', 'yes');
  await worker.receives(['yes', 'yes']);
  for (const { id } of refused) await alpha.hasReceipt(id, { status: 'rejected', reason: expect.stringContaining('allow list') });
});

test.for(['one machine', 'two machines'])('of two agents that race for a name on %s, one is refused', async (where, { world }) => {
  const { alpha, beta } = await world.pair();
  const racers = [alpha, where === 'one machine' ? alpha : beta].map((machine) => machine.start(['agent', '--name', 'worker', '--', 'cat']));
  expect(await Promise.race(racers.map(({ done }) => done))).toMatchObject({ code: 5, stderr: expect.stringContaining('held by') });
  const winner = racers.find(({ child }) => child.exitCode === null);
  await expect.poll(() => alpha.agent('worker')).toMatchObject({ online: true, pid: winner.child.pid });
});

test('a temporary name frees on exit, a permanent one on deregister, and mail outlives both', async ({ world }) => {
  const { alpha, beta } = await world.pair();
  await alpha.wrap('temp', ['true']).exited;
  await alpha.wrap('kept', ['true'], '--permanent').exited;
  expect((await beta.json('ps')).map(({ name }) => name)).toEqual(['kept']);
  await beta.json('send', 'kept', 'still here');
  expect(await beta.wrap('kept', ['true']).exited).toBe(5);
  await alpha.json('deregister', 'kept');
  await beta.recorder('kept').receives(['still here']);
});

test('a killed agent is offline at once, and its name lapses with its last sighting', async ({ world }) => {
  const { alpha, beta } = await world.pair();
  const worker = alpha.recorder('worker');
  await beta.reaches('worker', 'idle');
  expect(await beta.json('ping', 'worker')).toMatchObject({ machine: 'alpha', state: 'idle' });
  await worker.kill('SIGKILL');
  expect(await beta.agent('worker')).toMatchObject({ online: false });
  expect(await beta.agx('ping', 'worker')).toMatchObject({ code: 3 });
  expect(await beta.wrap('worker', ['true']).exited).toBe(5);

  // As ten minutes on the hub's clock would.
  await (await beta.session()).link.use((hub) => hub.jsm.streams.purge('KV_agx_presence'));
  expect(await beta.agent('worker')).toBeUndefined();
  await beta.json('send', '--as', 'worker', 'box', 'mine now');
  expect(await alpha.json('inbox', '--as', 'box')).toMatchObject([{ machine: 'beta', verified: true }]);
});

test('the caller is --as, then AGX_NAME, then RZ_AGENT_NAME', async ({ local }) => {
  const who = async (args, env) => (await local.start(['whoami', ...args], { env }).done).stdout.trim();
  const env = { AGX_NAME: 'b', RZ_AGENT_NAME: 'c' };
  expect([await who(['--as', 'A.1'], env), await who([], env), await who([], { RZ_AGENT_NAME: 'c' })]).toEqual(['a.1', 'b', 'c']);
});

// rz is played by a plain NATS client that follows its published formats.
import { jetstream } from '@nats-io/jetstream';
import { Kvm } from '@nats-io/kv';
import { connect } from '@nats-io/transport-node';
import { expect } from 'vitest';
import { decodeTyped, test } from '../support/world.js';

async function mixedFleet(world) {
  const { nats, alpha } = await world.pair();
  const nc = await connect({ servers: nats.url });
  world.defer(() => nc.close());
  const [js, registry] = [jetstream(nc), await new Kvm(nc).create('rz-agents')];
  const register = (name, fields) => registry.put(name, JSON.stringify({ name, id: 'pty-1', transport: 'nats', endpoint: name, capabilities: ['review'], permanent: false, registered_at: 1, last_seen: Date.now(), ...fields }));
  async function take(stream) {
    await (await js.jetstreamManager()).consumers.add(stream, { durable_name: 'reader', ack_policy: 'explicit' });
    const message = await (await js.consumers.get(stream, 'reader')).next();
    message.ack();
    return decodeTyped(message.string());
  }
  return { alpha, nc, js, registry, register, take };
}

const rzChat = (text, fields) => JSON.stringify({ id: 'a1b2c3d4', from: 'Old-Lead', kind: { kind: 'chat', body: { text } }, ts: 1774488000, ...fields });

test('ps shows rz’s agents, and send reaches them', async ({ world }) => {
  const { alpha, register, take } = await mixedFleet(world);
  await register('Old-Worker');
  await register('stale', { last_seen: Date.now() - 11 * 60_000 });
  expect(await alpha.json('ps')).toMatchObject([{ name: 'old-worker', type: 'rz', online: true, tags: ['review'] }]);
  const { id, reason } = await alpha.json('send', '--from', 'lead', 'old-worker', 'hello');
  expect(reason).toContain('rz');
  expect(await take('RZ_Old_Worker')).toEqual({ id, from: 'lead', to: 'Old-Worker', kind: { kind: 'chat', body: { text: 'hello' } }, ts: expect.any(Number) });

  const moved = alpha.recorder('old-worker');
  await alpha.reaches('old-worker', 'idle');
  await alpha.json('send', 'old-worker', 'after the move');
  await moved.receives(['after the move']);
});

test('--accept-unsigned takes all that rz publishes, marked unverified, and replies go back', async ({ world }) => {
  const { alpha, nc, js, registry, take } = await mixedFleet(world);
  const worker = alpha.recorder('worker', { flags: ['--accept-unsigned'] });
  await expect.poll(async () => (await registry.get('worker'))?.json()).toMatchObject({ name: 'worker', transport: 'nats', endpoint: 'worker' });
  await js.publish('agent.worker', `@@RZ:${rzChat('by JetStream')}`);
  nc.publish('agent.worker', 'junk');
  nc.publish('agent.worker', rzChat('by core, same id', { to: 'worker', ref: null, extra: 1 }));
  await worker.receives(['by JetStream', 'by core, same id']);
  expect(worker.mail()[0]).toMatchObject({ from: 'old-lead', unverified: true, ts: 1774488000000 });
  expect(await alpha.json('log')).toMatchObject([{ verified: false, machine: null }, { status: 'rejected' }, { verified: false }]);
  expect((await alpha.agx('inbox', '--as', 'worker')).stdout).toContain('old-lead (unverified)');

  const answer = await alpha.json('reply', '--as', 'worker', worker.mail()[0].id, 'done');
  expect(await take('RZ_Old_Lead')).toMatchObject({ from: 'worker', ref: 'a1b2c3d4' });
  nc.publish('agent.worker', rzChat('thanks', { ref: answer.id }));
  await alpha.hasReceipt(answer.id, { status: 'replied' });
  await worker.kill('SIGTERM');
  expect((await registry.get('worker')).operation).toBe('DEL');
});

test('without the flag, nothing unsigned is delivered, not even what was taken in before', async ({ world }) => {
  const { alpha, js } = await mixedFleet(world);
  const deaf = alpha.wrap('worker', ['sleep', '600'], '--accept-unsigned');
  await alpha.reaches('worker', 'starting');
  await js.publish('agent.worker', rzChat('taken in'));
  await expect.poll(() => alpha.json('log')).toHaveLength(1);
  await deaf.kill('SIGTERM');
  await js.publish('agent.worker', rzChat('left with rz'));
  await alpha.json('send', 'worker', 'signed');
  await alpha.recorder('worker').receives(['signed']);
});

test('listen, recv, emit, gather, id and help --all', async ({ local }) => {
  const listener = local.start(['listen', 'logger', '--deliver', 'stdout']);
  await local.json('emit', '--from', 'w1', 'logger', 'status', 'state=busy', 'detail=a=b');
  await local.json('emit', '--from', 'w2', 'logger', 'ping');
  await local.json('emit', '--from', 'w2', 'logger', 'result', '{"n":1}');
  const heard = () => listener.stdout.split('\n').filter(Boolean).map((line) => decodeTyped(line).kind);
  await expect.poll(heard).toEqual([{ kind: 'status', body: { state: 'busy', detail: 'a=b' } }, { kind: 'result', body: { n: 1 } }]);
  expect(await local.json('gather', 'w1', 'w2')).toMatchObject([{ from: 'w1', kind: 'status' }, { from: 'w2', body: { n: 1 } }]);

  await local.json('send', 'w2', 'second');
  expect((await local.agx('recv', 'w2', '--count')).stdout).toBe('2\n');
  expect(decodeTyped((await local.agx('recv', 'w2', '--one')).stdout).kind).toEqual({ kind: 'pong' });
  expect(await local.json('recv', 'w2')).toMatchObject({ text: 'second' });
  expect((await local.agx('id', '--as', 'me')).stdout).toBe('me\n');
  expect((await local.agx('help', '--all')).stdout).toMatch(/gather +show the last/);
  expect(await local.json('register', '--name', 'r', '--transport', 'file', '--caps', 'a,b')).toMatchObject({ tags: ['a', 'b'] });
});

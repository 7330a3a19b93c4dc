import { build } from 'esbuild';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { expect } from 'vitest';
import { AgxError, connect } from '../../src/library/index.ts';
import { ROOT, test } from '../support/world.js';

async function client(world, as = 'lead') {
  const { nats, alpha } = await world.pair();
  const bus = await connect({ as, hub: nats.url, home: alpha.home });
  world.defer(() => bus.close());
  return bus;
}

test('the example agent answers, and exits by itself when closed', async ({ local }) => {
  const example = local.spawn([process.execPath, join(ROOT, 'examples', 'echo-agent.mjs')]);
  expect(await local.json('ask', 'shouter', 'hello')).toMatchObject({ text: 'HELLO' });
  expect(await example.kill('SIGTERM')).toMatchObject({ code: 0, stderr: '' });
  expect(await local.agent('shouter')).toBeUndefined();
});

test('overlapping sends reach a handler once and in order', async ({ world }) => {
  const bus = await client(world);
  const got = [];
  await bus.agent('worker', { onMessage: ({ text }) => got.push(text) });
  const texts = Array.from({ length: 500 }, (_, n) => `m${n}`);
  const sent = await Promise.all(texts.map((text) => bus.send('worker', text)));
  await expect.poll(() => bus.receipt(sent.at(-1).id)).toMatchObject({ status: 'delivered' });
  expect(got).toEqual(texts);
});

test('a handler that keeps throwing fails that message alone', async ({ world }) => {
  const bus = await client(world);
  const tries = [];
  const onMessage = (message, agent) => {
    tries.push(message.redelivered ?? false);
    return message.text === 'bad' ? Promise.reject(new Error('boom')) : agent.reply(message, 'fine');
  };
  const worker = await bus.agent('worker', { onMessage });
  const { id } = await bus.send('worker', 'bad');
  expect(await bus.ask('worker', 'good')).toMatchObject({ text: 'fine' });
  expect(tries).toEqual([false, true, true, false]);
  expect(await bus.receipt(id)).toMatchObject({ status: 'failed', reason: 'the handler threw: boom' });
  expect(await worker.inbox({ unread: true })).toMatchObject([{ id }]);
});

test('leaving a loop keeps the rest of the mail for the next', async ({ world }) => {
  const bus = await client(world);
  for (const text of ['a', 'b', 'c']) await bus.send('worker', text);
  const got = [];
  for (let round = 0; round < 3; round++) {
    for await (const { text, redelivered } of await bus.agent('worker')) {
      got.push([text, redelivered]);
      break;
    }
  }
  expect(got).toEqual([['a', undefined], ['b', undefined], ['c', undefined]]);
});

test('signals abort, and errors are typed', async ({ world }) => {
  const bus = await client(world);
  const stop = new AbortController();
  const agent = await bus.agent('worker', { signal: stop.signal });
  const [next, asking] = [agent[Symbol.asyncIterator]().next(), bus.ask('nobody', 'hi', { signal: stop.signal }).catch((error) => error)];
  await expect(bus.agent('worker')).rejects.toMatchObject({ code: 'refused' });
  stop.abort(new Error('mine'));
  expect([await next, (await asking).message]).toEqual([{ done: true, value: undefined }, 'mine']);
  await expect(bus.ask('nobody', 'hi', { timeoutMs: 50 })).rejects.toMatchObject({ code: 'timeout' });
  await expect(bus.send('a b', 'hi')).rejects.toBeInstanceOf(AgxError);
  await expect(bus.read('zzzz')).rejects.toMatchObject({ code: 'not_found' });
});

test('the protocol signs and verifies where there is no Node', async () => {
  const { outputFiles } = await build({ entryPoints: [join(ROOT, 'dist/lib/protocol/index.js')], bundle: true, platform: 'browser', globalName: 'agx', write: false });
  const agx = runInNewContext(`${outputFiles[0].text}; agx`, { crypto, TextEncoder, TextDecoder, atob, btoa, Uint8Array });
  const secret = crypto.getRandomValues(new Uint8Array(32));
  const line = agx.formatLine(await agx.signEnvelope(agx.buildEnvelope({ from: 'a', to: 'b', machine: 'm', kind: agx.chat('hi') }), secret));
  const holds = async (text) => agx.verifyEnvelope(agx.parseLine(text), await agx.publicKeyOf(secret));
  expect([await holds(line), await holds(line.replace('"hi"', '"ho"'))]).toEqual([true, false]);
});

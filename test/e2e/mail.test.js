import { writeFileSync } from 'node:fs';
import { describe, expect } from 'vitest';
import { inbox } from '../../src/client/reading.ts';
import { send } from '../../src/client/sending.ts';
import { AGX, test } from '../support/world.js';

const texts = (messages) => messages.map(({ text }) => text);

test('a conversation: send, inbox, read, reply, thread, delete', async ({ local }) => {
  const sent = await local.json('send', '--as', 'lead', 'Worker', 'do', 'X', '--subject', 'task');
  expect(sent).toEqual({ id: expect.stringMatching(/^\w{16}$/), to: 'worker', status: 'queued', reason: 'offline' });
  const { id } = sent;
  const worker = (...args) => local.json('--as', 'worker', ...args);
  expect(await worker('inbox')).toMatchObject([{ id, from: 'lead', to: 'worker', kind: 'chat', subject: 'task', text: 'do X', ref: null, thread: id, read: false, verified: true }]);

  expect(await worker('read', id.slice(0, 1))).toMatchObject({ id, read: true });
  expect(await worker('inbox', '--unread')).toEqual([]);
  expect(await local.json('receipt', id.slice(0, 4))).toEqual({ id, status: 'read', reason: null });

  const answer = await worker('reply', id, 'done');
  await local.json('reply', '--as', 'lead', answer.id, 'thanks');
  expect(await local.json('receipt', id)).toMatchObject({ status: 'replied' });
  expect(texts(await local.json('thread', answer.id))).toEqual(['do X', 'done', 'thanks']);
  expect(texts(await local.json('log', 'lead', '--last', '2'))).toEqual(['done', 'thanks']);

  await worker('delete', id);
  expect(texts(await worker('inbox'))).toEqual(['thanks']);
  expect(await local.agx('read', '--as', 'worker', id)).toMatchObject({ code: 3 });
  expect(await local.agx('read', '--as', 'stranger', answer.id)).toMatchObject({ code: 3 });
});

test('ps counts unread mail', async ({ local }) => {
  await local.json('register', 'box');
  const ids = [];
  for (const text of ['a', 'b', 'c', 'd']) ids.push((await local.json('send', 'box', text)).id);
  await local.json('read', '--as', 'box', ids[2]);
  await local.json('delete', '--as', 'box', ids[0]);
  expect(await local.agent('box')).toMatchObject({ unread: 2, online: false, permanent: true, state: 'offline', pid: null });
});

test('the newest of a large, bursty mailbox are listed in order', async ({ local }) => {
  const session = await local.session('lead');
  const recipient = (n) => (n < 300 || n % 7 === 0 ? 'box' : 'other');
  const numbers = Array.from({ length: 900 }, (_, n) => n);
  await Promise.all(numbers.map((n) => send(session, recipient(n), String(n))));
  const expected = numbers.filter((n) => recipient(n) === 'box').map(String);
  for (const limit of [1, 20, 150, undefined]) expect(texts(await inbox(session.as('box'), { limit }))).toEqual(expected.slice(-(limit ?? 900)));
  expect(await local.agx('read', '--as', 'box', (await inbox(session.as('box'))).at(0).id[0])).toMatchObject({ code: 2, stderr: expect.stringContaining('ambiguous') });
});

test('a name never seen gets a warning with the nearest names', async ({ local }) => {
  await local.json('register', 'worker');
  expect(await local.agx('send', 'wroker', 'hi')).toMatchObject({ code: 0, stderr: expect.stringMatching(/never|ever been seen.*Did you mean worker\?/) });
  expect((await local.agx('send', 'worker', 'hi')).stderr).toBe('');
});

test('--require-online stores nothing for an offline agent', async ({ local }) => {
  expect(await local.agx('send', 'worker', 'hi', '--require-online')).toMatchObject({ code: 3 });
  expect(await local.json('log')).toEqual([]);
});

test('mail that is read, deleted, expired or quiet before its turn is not typed', async ({ local }) => {
  const post = async (...args) => (await local.json('send', 'worker', ...args)).id;
  const [wasRead, deleted, expired, quiet] = [await post('read'), await post('deleted'), await post('expired', '--ttl', '50ms'), await post('quiet', '--quiet')];
  await post('typed');
  await local.json('read', '--as', 'worker', wasRead);
  await local.json('delete', '--as', 'worker', deleted);
  await local.hasReceipt(expired, { status: 'expired' });
  await local.recorder('worker').receives(['typed']);
  await expect.poll(async () => (await local.json('log')).map(({ status }) => status)).toEqual(['read', 'failed', 'expired', 'queued', 'delivered']);
  expect(await local.json('inbox', '--as', 'worker', '--unread')).toMatchObject([{ id: quiet }]);
  await expect.poll(() => local.agent('worker')).toMatchObject({ unread: 1 });
});

test('ask prints the reply, and it is not typed into the asker as well', async ({ local }) => {
  const lead = local.recorder('lead');
  await local.reaches('lead', 'idle');
  const asking = local.start(['ask', '--as', 'lead', 'oracle', 'well?']);
  await expect.poll(() => local.json('inbox', '--as', 'oracle')).toHaveLength(1);
  await local.json('reply', '--as', 'oracle', (await local.json('inbox', '--as', 'oracle'))[0].id, '42');
  expect(await asking.done).toMatchObject({ code: 0, stdout: '42\n' });
  await local.json('send', 'lead', 'next');
  await lead.receives(['next']);
});

test('waiting times out with 124, and ends early for mail that cannot arrive', async ({ local }) => {
  expect(await local.agx('send', 'worker', 'hi', '--wait', '0.2')).toMatchObject({ code: 124, stderr: expect.stringContaining('offline') });
  expect(await local.agx('send', 'worker', 'hi', '--confirm', '--timeout', '200ms')).toMatchObject({ code: 124 });
  expect(await local.agx('ask', 'worker', 'hi', '--ttl', '100ms')).toMatchObject({ code: 1, stderr: expect.stringContaining('expired') });
});

test('broadcast reaches every other agent', async ({ local }) => {
  expect(await local.agx('broadcast', 'hi')).toMatchObject({ code: 3 });
  for (const name of ['a', 'b', 'lead']) await local.json('register', name);
  expect((await local.json('broadcast', '--as', 'lead', 'hi')).map(({ to }) => to)).toEqual(['a', 'b']);
});

test('--follow prints old and new mail once each, across a restart of the hub', async ({ local }) => {
  await local.json('send', 'box', 'old');
  const followers = [local.start(['inbox', '--as', 'box', '--follow', '--json']), local.start(['log', '--follow', '--json'])];
  const seen = () => followers.map(({ stdout }) => stdout.split('\n').filter(Boolean).map((line) => JSON.parse(line).text));
  await expect.poll(seen).toEqual([['old'], ['old']]);
  await local.json('send', 'other', 'elsewhere');
  await local.json('hub', 'stop');
  await local.json('send', 'box', 'new');
  await expect.poll(seen).toEqual([['old', 'new'], ['old', 'elsewhere', 'new']]);
  expect(await followers[0].kill('SIGINT')).toMatchObject({ code: 0, stderr: '' });
});

describe('text', () => {
  const clean = 'línea one\n日本語 two\n';
  const utf16 = Buffer.from(`\ufeff${clean.replaceAll('\n', '\r\n')}`, 'utf16le');

  test('is the same however it was saved', async ({ local, world }) => {
    for (const bytes of [clean, `\ufeff${clean}`, clean.replaceAll('\n', '\r\n'), utf16, Buffer.from(utf16).swap16()]) {
      const file = world.path('text');
      writeFileSync(file, bytes);
      await local.json('send', 'box', '--file', file);
    }
    await local.start(['send', 'box'], { input: utf16 }).done;
    await local.start(['send', 'box', '-'], { input: clean }).done;
    expect(texts(await local.json('inbox', '--as', 'box'))).toEqual(Array(7).fill(clean.trimEnd()));
  });

  test.for([
    ['Latin-1', Buffer.from('caf\xe9', 'latin1'), 2, /not valid UTF-8/],
    ['NUL bytes', 'a\0b', 2, /not text/],
    ['nothing', ' \n', 2, /empty/],
    ['too much', 'x'.repeat(256 * 1024 + 1), 5, /256 KB/],
  ])('refuses %s without starting a hub', async ([, input, code, cause], { local }) => {
    expect(await local.start(['send', 'box'], { input }).done).toMatchObject({ code, stderr: expect.stringMatching(cause) });
    expect(await local.json('hub', 'status')).toMatchObject({ running: false });
  });

  test('an endless file is refused, and the largest text of the worst kind is not', async ({ local }) => {
    expect(await local.agx('send', 'box', '--file', '/dev/zero')).toMatchObject({ code: 5 });
    expect(await local.start(['send', 'box'], { input: '\x01'.repeat(256 * 1024) }).done).toMatchObject({ code: 0 });
  });
});

describe('output', () => {
  test("never holds a sender's control characters", async ({ local }) => {
    const { id } = await local.json('send', 'box', 'a\x1b]0;x\x07\x9b2J\r\u202eb', '--subject', '\x1b[31m');
    for (const args of [['inbox'], ['read', id], ['thread', id], ['log'], ['inbox', '--json']]) {
      const { stdout } = await local.agx(...args, '--as', 'box');
      expect(stdout).toContain('2J');
      expect(stdout).not.toMatch(/[\x1b\x07\x9b\r\u202e]/);
    }
  });

  test('is coloured on a terminal, unless NO_COLOR is set', async ({ local }) => {
    await local.json('send', 'box', 'hi');
    const [coloured, plain] = [local.agxTerminal(['log']), local.agxTerminal(['log'], { env: { NO_COLOR: '1' } })];
    await Promise.all([coloured.exited, plain.exited]);
    expect(coloured.output).toContain('\x1b[');
    expect(plain.output).toMatch(/^[^\x1b]*(now|s ago)[^\x1b]*$/);
  });

  test('survives a reader that leaves', async ({ local }) => {
    const { id } = JSON.parse((await local.start(['send', 'box', '--json'], { input: 'line\n'.repeat(50_000) }).done).stdout);
    const piped = local.spawn(['bash', '-o', 'pipefail', '-c', `node ${AGX} read --as box ${id} | head -1`]);
    expect(await piped.done).toMatchObject({ code: 0, stderr: '' });
  });

  test('bad usage is exit 2', async ({ local }) => {
    for (const args of [['sned'], ['send'], ['send', 'a b', 'hi'], ['inbox', '--limit', 'x'], ['send', 'a', 'hi', '--ttl', 'soon'], ['read', '*']]) {
      expect((await local.agx(...args)).code, args.join(' ')).toBe(2);
    }
  });
});

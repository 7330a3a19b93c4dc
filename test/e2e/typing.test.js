import { readdirSync } from 'node:fs';
import { expect } from 'vitest';
import { send } from '../../src/client/sending.ts';
import { freeze } from '../support/freeze.js';
import { needProgram } from '../support/tools.js';
import { decodeTyped, program, readLines, test } from '../support/world.js';

const tui = (local, ...args) => local.recorder('w', { kind: 'tui', args });
const bash = (local) => local.wrap('w', ['env', 'PS1=ready$ ', 'bash', '--norc', '-i']);

test('offline mail arrives in order once the program is ready, and is then no longer unread', async ({ local }) => {
  const texts = ['one', 'two\nlines', '日本語 😀 @file $x'];
  for (const text of texts) await local.json('send', 'w', text);
  const worker = tui(local, '--start-on-signal');
  await worker.shows('loading');
  const id = await local.holds('starting');
  void worker.kill('SIGUSR1');
  await worker.receives([...texts, 'mail']);
  await local.hasReceipt(id, { status: 'delivered' });
  expect(await local.json('inbox', '--as', 'w', '--unread')).toEqual([]);
});

test('the primer comes first, unless --no-bootstrap', async ({ local, world }) => {
  const file = world.path('lines');
  await local.json('send', 'w', 'mail');
  local.agxTerminal(['agent', '--name', 'w', '--', ...program('line-reader', file)]);
  await expect.poll(() => readLines(file).map((line) => decodeTyped(line).kind.body.text)).toEqual([expect.stringMatching(/agent w .*agx reply/), 'mail']);
});

test.for([
  ['line-reader', 5000, []],
  ['tui', 9000, []],
  ['tui', 10, ['--deliver', 'notice']],
])('a %s gets a notice for %i bytes with %j', async ([kind, size, flags], { local }) => {
  const worker = local.recorder('w', { kind, flags });
  const { id } = await local.json('send', 'w', 'x'.repeat(size), '--confirm');
  await expect.poll(worker.mail).toMatchObject([{ id, more: `agx read ${id}` }]);
  await expect.poll(() => local.agent('w')).toMatchObject({ unread: 1 });
  expect((await local.json('read', '--as', 'w', id)).text).toHaveLength(size);
  expect(await local.agent('w')).toMatchObject({ unread: 0 });
});

test('a paste larger than the terminal’s buffer and its screen arrives whole', async ({ local }) => {
  const worker = tui(local);
  await local.json('send', 'w', 'word '.repeat(1500));
  await worker.receives(['word '.repeat(1500)]);
});

test.for(['line-reader', 'tui'])('mail waits for a half-typed line in a %s', async (kind, { local }) => {
  const worker = local.recorder('w', { kind });
  await local.reaches('w', 'idle');
  worker.type('my half');
  await local.holds('draft');
  worker.type(' line\r');
  await worker.receives(['mail']);
  worker.type('oops');
  await local.holds('draft', 'more');
  worker.type('\x7f'.repeat(4));
  await worker.receives(['mail', 'more']);
  expect(worker.lines()[0]).toBe('my half line');
});

test.for([[[]], [['--torn']]])('keys pressed during an injection follow it %j', async ([args], { local }) => {
  const worker = tui(local, '--slow-echo', ...args);
  const sending = local.json('send', 'w', 'mail');
  await expect.poll(worker.lines, { interval: 10 }).toContain('PASTED');
  worker.type('mine');
  await worker.receives(['mail']);
  await worker.shows(/❯ mine$/);
  await sending;
});

test.for([[[]], [['--odd']]])('nothing is typed into a dialog %j', async ([args], { local }) => {
  const worker = tui(local, ...args);
  await local.reaches('w', 'idle');
  void worker.kill('SIGUSR2');
  await local.reaches('w', 'dialog');
  await local.holds('dialog');
  worker.type('n');
  await worker.receives(['mail']);
  expect(worker.lines()).toEqual(['DENIED', expect.any(String)]);
});

test.for(['--dialog-on-paste', '--swallow-once'])('a dialog that opens mid-injection (%s) is not approved, and the mail arrives once', async (flag, { local }) => {
  const worker = tui(local, flag, '--odd');
  await local.holds('dialog');
  worker.type('n');
  await worker.receives(['mail']);
  expect(worker.lines()).toEqual(['DENIED', expect.any(String)]);
});

test.for(['--ignore-enter', '--newline-once'])('an Enter that does not take (%s) is pressed again, with no second paste', async (flag, { local }) => {
  const worker = tui(local, flag);
  await local.json('send', 'w', 'mail', '--confirm');
  await worker.receives(['mail']);
});

test.for(['--torn', '--torn-synchronized'])('a half-drawn screen (%s) is not taken for a submit', async (flag, { local }) => {
  const worker = tui(local, flag, '--newline-once');
  await local.json('send', 'w', 'mail', '--confirm');
  await worker.receives(['mail']);
});

test('a paste that Enter never submits is not called delivered when a person clears it', async ({ local }) => {
  const worker = tui(local, '--no-enter');
  const id = await local.holds('draft');
  worker.type('\x15');
  await local.hasReceipt(id, { status: 'failed', reason: expect.stringContaining('still in the inbox') });
  expect(await local.json('inbox', '--as', 'w', '--unread')).toMatchObject([{ id }]);
});

test('...nor when the program is killed; one that exits on the Enter has had it', async ({ local }) => {
  tui(local, '--no-enter');
  const id = await local.holds('draft');
  await local.json('kill', 'w');
  expect(await local.json('receipt', id)).toMatchObject({ status: 'queued', reason: 'offline' });
  const successor = tui(local, '--exit-on-enter');
  await local.hasReceipt(id, { status: 'delivered' });
  expect(successor.mail()).toMatchObject([{ id, redelivered: true }]);
});

test('a line is not delivered until the program has read it', async ({ local, world, skip }) => {
  const dawdler = local.wrap('w', [needProgram({ skip }, 'python3'), '-c', 'import select, time; print("ready"); select.select([0], [], []); time.sleep(600)']);
  const id = await local.holds('busy', 'unread');
  await dawdler.kill('SIGTERM');
  expect(await local.json('receipt', id)).toMatchObject({ status: 'queued' });
  const file = world.path('lines');
  const reader = local.wrap('w', ['sh', '-c', 'echo "<$$>"; exec cat >"$0"', file]);
  await local.hasReceipt(id, { status: 'delivered' });
  const pid = Number(/<(\d+)>/.exec(reader.output)[1]);
  await freeze(pid);
  await local.holds('busy', 'stopped');
  process.kill(pid, 'SIGCONT');
  await expect.poll(() => readLines(file).map(decodeTyped)).toMatchObject([{ id, redelivered: true }, { kind: { body: { text: 'stopped' } } }]);
});

test('nothing is typed into a pager that the program has started', async ({ local, world, skip }) => {
  const [text, file] = [world.path('text'), world.path('lines')];
  const worker = local.wrap('w', ['sh', '-c', 'seq 200 >"$1"; "$0" "$1"; cat >"$2"', needProgram({ skip }, 'less'), text, file]);
  await worker.shows(text);
  await local.holds('busy');
  expect(await local.json('doctor', 'w')).toMatchObject({ why: 'less has the keyboard' });
  worker.type('q');
  await expect.poll(() => readLines(file).map(decodeTyped)).toMatchObject([{ kind: { body: { text: 'mail' } } }]);
});

test('in bash, no message runs a command', async ({ local }) => {
  const shell = bash(local);
  const attacks = ['$(touch a)', '`touch b`', '"; touch c; "', "'; touch d; '", '\\"; touch e #', 'x\ntouch f\n', '\x1b[201~\rtouch g\r', '\x15touch h', '!!', '" > i "', '\\'];
  for (const text of attacks) await local.json('send', 'w', text, '--subject', text, '--confirm');
  await expect.poll(() => shell.output.match(/command not found/g)).toHaveLength(attacks.length);
  expect(readdirSync(local.dir).filter((entry) => entry.length === 1)).toEqual([]);
});

test('in bash, mail waits for an open quote, a recalled line, a running command and a read', async ({ local }) => {
  const shell = bash(local);
  await local.reaches('w', 'idle');
  for (const [keys, shown, reason, release] of [['echo "open\r', /^>$/m, 'draft', '"\r'], ['\x1b[A', /\$ @@RZ[^$]*\}$/, 'draft', '\x03'], ['cat\r', /cat$/, 'busy', '\x04'], ['read -p "Branch: " b\r', /^Branch:$/m, 'dialog', 'main\r']]) {
    shell.type(keys);
    await shell.shows(shown);
    const id = await local.holds(reason);
    await local.reaches('w', reason);
    shell.type(release);
    await local.hasReceipt(id, { status: 'delivered' });
    await local.reaches('w', 'idle');
  }
});

test.for([
  ['a password prompt', 'read -rs -p "Key please " answer'],
  ['a silent password prompt', 'read -rs answer'],
  ['a yes-or-no question', 'read -r -p "Wipe it? [Y/n] " answer'],
])('nothing is typed at %s', async ([, ask], { local }) => {
  const id = (await local.json('send', 'w', 'mail')).id;
  const terminal = local.wrap('w', ['bash', '-c', `sleep 0.5; ${ask}; echo "answer=<$answer>"; cat`]);
  await local.hasReceipt(id, { status: 'queued', reason: 'dialog' });
  terminal.type('mine\r');
  await terminal.shows('answer=<mine>');
  await local.hasReceipt(id, { status: 'delivered' });
});

test('a wrapper killed mid-queue and restarted loses nothing, and flags what it may repeat', async ({ local, world }) => {
  const session = await local.session('lead');
  const texts = Array.from({ length: 30 }, (_, n) => `m${n}`);
  await Promise.all(texts.map((text) => send(session, 'w', text)));
  const file = world.path('lines');
  let worker;
  for (const reached of [5, 12, 20]) {
    worker = local.recorder('w', { kind: 'tui', file });
    await expect.poll(() => worker.texts().length, { interval: 5 }).toBeGreaterThanOrEqual(reached);
    await worker.kill('SIGKILL');
  }
  local.recorder('w', { kind: 'tui', file });
  await expect.poll(() => [...new Set(worker.texts())]).toEqual(texts);
  const repeats = worker.mail().filter(({ id }, index, all) => all.findIndex((other) => other.id === id) < index);
  expect(repeats.every(({ redelivered }) => redelivered)).toBe(true);
  expect(worker.mail().filter(({ redelivered }) => redelivered).length).toBeLessThanOrEqual(3);
});

test('held mail is neither repeated nor overtaken, across restarts of the hub and the wrapper', async ({ local, world }) => {
  const file = world.path('lines');
  const first = local.recorder('w', { file });
  await local.reaches('w', 'idle');
  first.type('draft');
  await local.holds('draft', 'one');
  const { config } = await (await local.session()).link.use((hub) => hub.jsm.consumers.info('AGX_MAIL', 'box_w'));
  expect(config.ack_wait / 1e9).toBeGreaterThan(30 * 86_400);
  await local.json('hub', 'stop');
  await local.holds('draft', 'two');
  await first.kill('SIGKILL');
  const second = local.recorder('w', { file });
  await second.receives(['one', 'two']);
  expect(second.mail().some(({ redelivered }) => redelivered)).toBe(false);
});

import { existsSync, readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { procStat } from '../../src/home/processes.ts';
import { need } from '../support/tools.js';
import { AGX, test } from '../support/world.js';

const sh = (script) => ['sh', '-c', script];
const wrapArgs = (command) => ['agent', '--name', 'w', '--no-bootstrap', '--', ...command];

test('the exit code passes through, and a signal’s too', async ({ local }) => {
  expect(await local.wrap('w', sh('exit 7')).exited).toBe(7);
  expect(await local.wrap('w', sh('kill -TERM $$')).exited).toBe(143);
});

test('bytes pass unchanged in both directions', async ({ local, world }) => {
  const file = world.path('keys');
  const keys = 'a\x03\x1a\r\x1b[A\x1b[<0;3;4M';
  const terminal = local.wrap('w', sh(`stty raw -echo; printf '\\033[31mred\\nready'; head -c ${keys.length} > ${file}`));
  await terminal.shows('ready');
  terminal.type(keys);
  await terminal.exited;
  expect(readFileSync(file, 'utf8')).toBe(keys);
  expect(terminal.output).toBe('\x1b[31mred\nready');
});

test('a program is told that it may report its state before its terminal answers the next query', async ({ local, world }) => {
  const [file, answers] = [world.path('answers'), '\x1b]7501;?\x1b\\\x1b[?1;2c'];
  await local.wrap('w', sh(`stty raw -echo; printf '\\033]7501;?\\007\\033[c'; head -c ${answers.length} > ${file}`)).exited;
  expect(readFileSync(file, 'utf8')).toBe(answers);
});

test('resizes and signals reach the program', async ({ local }) => {
  const terminal = local.wrap('w', sh(`trap 'stty size' WINCH; trap 'echo term; exit 3' TERM; stty size; while :; do sleep 0.05; done`));
  await terminal.shows('40 120');
  terminal.resize(91, 17);
  await terminal.shows('17 91');
  expect(await terminal.kill('SIGTERM')).toBe(3);
  expect(terminal.output).toContain('term');
});

test('the terminal is restored after a crash of the program', async ({ local }) => {
  const crashes = `printf '\\033[?1049h\\033[?1000h\\033[?25l'; kill -KILL \\$\\$`;
  const terminal = local.terminal(sh(`a=$(stty -g); node ${AGX} agent --name w -- sh -c "${crashes}"; test "$a" = "$(stty -g)" && echo restored`));
  await terminal.shows('restored');
  expect([1049, 1000, 25].map((mode) => terminal.screen.modes.get(mode))).toEqual([false, false, true]);
});

test('the end of the output reaches a slow reader', async ({ local }) => {
  const slowly = `while IFS= read -r line; do last=$line; done; echo "$last"`;
  for (const count of [1, 3000, 60_000]) {
    const { stdout } = await local.spawn(sh(`node ${AGX} agent --name w --no-bootstrap -- seq ${count} </dev/null | (${slowly})`)).done;
    expect(stdout.trim()).toBe(String(count));
  }
});

test('with no terminal and a closed stdin, mail is still typed', async ({ local }) => {
  const run = local.spawn(sh(`exec node ${AGX} ${wrapArgs(['head', '-1']).join(' ')} <&-`));
  const { id } = await local.json('send', 'w', 'hello');
  expect(await run.done).toMatchObject({ code: 0, stdout: expect.stringContaining('"text":"hello"') });
  expect(await local.json('receipt', id)).toMatchObject({ status: 'delivered' });
});

test('a command that does not exist is an error, and holds no name', async ({ local }) => {
  expect(await local.agx('agent', '--name', 'w', '--permanent', '--', 'no-such-program')).toMatchObject({ code: 3, stderr: expect.stringContaining('no-such-program: command not found') });
  expect(await local.json('ps')).toEqual([]);
});

test('the program has its name, its hub and agx', async ({ world }) => {
  const [nats, local] = [await world.nats(), world.machine()];
  await local.wrap('w', sh('agx send box "I am $AGX_NAME"'), '--hub', nats.url).exited;
  expect(await local.json('inbox', '--as', 'box', '--hub', nats.url)).toMatchObject([{ from: 'w', text: 'I am w' }]);
});

test('input for a program that does not read, and output that nobody reads, stay with their writers', async ({ local, skip }) => {
  need({ skip }, existsSync('/proc/self/io'), "Linux's /proc");
  const io = (pid, field) => Number(new RegExp(`${field}: (\\d+)`).exec(readFileSync(`/proc/${pid}/io`, 'utf8'))[1]);
  const deaf = local.start(wrapArgs(sh('stty raw -echo; echo ready; exec sleep 600')));
  await expect.poll(() => deaf.stdout).toContain('ready');
  const { id } = await local.json('send', 'w', 'held');
  const [readBefore, writesBefore] = [io(deaf.child.pid, 'rchar'), io(deaf.child.pid, 'syscw')];
  deaf.child.stdin.write(Buffer.alloc(50e6, 'x'));
  await local.hasReceipt(id, { status: 'queued', reason: 'draft' });
  expect(io(deaf.child.pid, 'rchar') - readBefore).toBeLessThan(2e6);
  expect(io(deaf.child.pid, 'syscw') - writesBefore).toBeLessThan(2000);

  const flood = local.start(['agent', '--name', 'flood', '--', 'yes']);
  await expect.poll(() => flood.stdout).toContain('y');
  flood.child.stdout.pause();
  let last;
  const stalled = () => last === (last = io(flood.child.pid, 'wchar'));
  await expect.poll(stalled, { interval: 300 }).toBe(true);
  expect(Number(procStat(flood.child.pid)[21]) * 4096).toBeLessThan(250e6);
  flood.child.stdout.resume();
});

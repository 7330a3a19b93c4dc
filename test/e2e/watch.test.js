import { expect } from 'vitest';
import stringWidth from 'string-width';
import { newLines } from '../../src/control/logs.ts';
import { startTmux } from '../support/tmux.js';
import { AGX, program, readLines, test } from '../support/world.js';

const SHELL = ['env', 'PS1=ready$ ', 'bash', '--norc'];
const run = (machine, name, ...rest) => machine.json('run', '--background', '--name', name, '--no-bootstrap', ...rest);

test('attach redraws, types, resizes and detaches, beside a read-only viewer', async ({ local, skip }) => {
  const tmux = startTmux({ skip }, local, { cols: 100, rows: 30 });
  await run(local, 'w', 'sh', '-c', `printf '\\033[31mearlier\\033[m\\n'; exec "$@"`, 'sh', ...SHELL);
  const [pane, watcher] = [tmux.open(process.execPath, AGX, 'attach', 'w'), local.agxTerminal(['attach', 'w', '--read-only'], { cols: 110, rows: 35 })];
  await expect.poll(() => tmux('capture-pane', '-p', '-e', '-t', pane)).toContain('\x1b[31mearlier');
  await watcher.shows('earlier');
  watcher.type('echo no\r');
  tmux('send-keys', '-t', pane, 'stty size', 'Enter');
  await watcher.shows('30 100');
  tmux('resize-window', '-t', pane, '-x', '90', '-y', '20');
  await expect.poll(async () => (await local.json('doctor', 'w')).screen.length).toBe(20);
  tmux('send-keys', '-t', pane, 'half');
  await local.reaches('w', 'draft');
  tmux('send-keys', '-t', pane, 'C-u', 'C-]');
  await expect.poll(tmux.panes).not.toContain(pane);
  await expect.poll(async () => (await local.agx('logs', 'w')).stdout).toBe('earlier\nready$ stty size\n30 100\nready$\n');
  await local.json('kill', 'w');
  expect([await watcher.exited, watcher.text]).toEqual([0, expect.stringContaining('w has exited')]);
});

test('a viewer of a full-screen program gets its terminal back as it was', async ({ local, world }) => {
  await run(local, 'w', ...program('tui', world.path('lines')));
  const viewer = local.agxTerminal(['attach', 'w']);
  await viewer.shows('0 submitted');
  expect(viewer.screen.terminal.buffer.active.type).toBe('alternate');
  viewer.type('\x1d');
  await viewer.shows('Detached');
  expect([viewer.screen.terminal.buffer.active.type, viewer.screen.view().bracketedPaste]).toEqual(['normal', false]);
});

test('logs and wait follow an agent to its end and beyond', async ({ local }) => {
  await run(local, 'w', 'bash', '-c', `seq 300; printf 'wrong\\rright\\n%0200d\\n' 7; stty -echo; sleep 0.1; stty echo; read; echo finished; read; exit 6`);
  await expect.poll(async () => (await local.agx('dump', 'w', '--last', '3')).stdout).toBe(`300\nright\n${'7'.padStart(200, '0')}\n`);
  const following = local.start(['logs', 'w', '--follow', '--last', '1']);
  expect((await local.agx('wait', 'w', '--contains', 'finished', '--timeout', '300ms')).code).toBe(124);
  const waits = [local.json('wait', 'w', '--contains', 'finished'), local.json('wait', 'w', '--exit')];
  await expect.poll(() => following.stdout).toContain('007');
  await local.json('send', 'w', 'one');
  await waits[0];
  await local.json('send', 'w', 'two');
  expect(await waits[1]).toEqual([{ name: 'w', code: 6 }]);
  expect((await following.done).stdout).toMatch(/^0+7\n@@RZ.*one.*\nfinished\n@@RZ.*two.*\n$/);
  const codes = [['--contains', 'finished'], ['--contains', 'never'], [], ['--state', 'idle']].map(async (flags) => (await local.agx('wait', 'w', ...flags)).code);
  expect(await Promise.all(codes)).toEqual([0, 1, 2, 3]);
  expect(await local.agx('doctor', 'w')).toMatchObject({ code: 3, stderr: expect.stringContaining('w has ended') });
  expect((await local.agx('wait', 'nobody', '--exit')).code).toBe(3);
});

test.for([
  ['a b', 'a b c', 'c'],
  ['a b c', 'b c d d', 'd d'],
  ['a b c', 'a x c', 'x'],
  ['a a', 'a a a', 'a'],
])('after %s, the new lines of %s are %s', ([before, now, expected]) => {
  expect(newLines(before.split(' '), now.split(' ')).join(' ')).toBe(expected);
});

test('top fits 80×24, puts those who need a person first, and sends, attaches and kills', async ({ local, world, skip }) => {
  const tmux = startTmux({ skip }, local, { cols: 80, rows: 24 });
  const file = world.path('lines');
  await run(local, 'a-worker-with-a-very-long-name-that-does-not-fit', 'cat');
  const { pid } = await run(local, 'z', ...program('tui', file));
  await local.json('send', 'nobody', `\x1b]0;owned\x07${'日本語😀'.repeat(30)}`);
  const pane = tmux.open(process.execPath, AGX, 'top');
  const [rows, keys] = [() => tmux.screen(pane).split('\n'), (...pressed) => tmux('send-keys', '-t', pane, ...pressed)];
  await expect.poll(() => rows()[2]).toMatch(/▶ +a-worker.*idle/);
  await local.reaches('z', 'idle');
  process.kill(pid, 'SIGUSR2');
  await expect.poll(() => rows()[2]).toMatch(/▶ +z .*dialog/);
  await expect.poll(() => rows().join('\n')).toMatch(/1 waiting for you[^]*nobody.*日本語.*…\n[^]*q quit/);
  expect([rows().length, Math.max(...rows().map((row) => stringWidth(row))) <= 80, tmux('display', '-p', '-t', pane, '#{pane_title}')]).toEqual([24, true, expect.not.stringContaining('owned')]);
  keys('s', 'hello', 'Enter');
  await expect.poll(() => rows().join('\n')).toMatch(/→ z +queued: dialog +hello/);
  keys('Enter');
  await expect.poll(() => rows().join('\n')).toContain('Run this command?');
  keys('n');
  await expect.poll(() => readLines(file)).toEqual(['DENIED', expect.stringContaining('hello')]);
  keys('C-]');
  await expect.poll(() => rows().join('\n')).toMatch(/→ z +delivered/);
  keys('Down', 'k', 'y');
  await expect.poll(() => local.agent('z')).toBeUndefined();
  keys('q');
  await expect.poll(tmux.panes).not.toContain(pane);
});

test('notifications reach the terminal outside tmux and a command, once, and can be turned off', async ({ local, world, skip }) => {
  const [tmux, file] = [startTmux({ skip }, local), world.path('news')];
  local.configure(`[notify]\ncommand = 'echo "$AGX_EVENT $AGX_TEXT" >>${file}'`);
  const outside = local.terminal(['tmux', '-S', tmux.socket, 'attach'], { env: { TMUX: undefined } });
  await outside.shows('ready$');
  const { pid } = await local.json('run', '-n', 'w', '--no-bootstrap', ...program('tui', world.path('lines')));
  await run(local, 'other', 'sh', '-c', 'read line; exit 9');
  await local.reaches('w', 'idle');
  process.kill(pid, 'SIGUSR2');
  await expect.poll(() => outside.output).toContain('\x1b]777;notify;agx: w;w is waiting on a dialog\x07');
  const { name } = await local.json('whoami');
  for (const text of ['$(touch x); \x07hi', 'again']) await local.json('send', name, text, '--as', 'lead');
  await local.json('send', 'other', 'bye');
  await expect.poll(() => readLines(file).sort()).toEqual(['dialog w is waiting on a dialog', 'exit other has exited with code 9', expect.stringMatching(/^mail Mail from lead: \$\(touch x\);/)]);

  const plain = world.machine();
  const exitOf = async (agent) => {
    const terminal = plain.wrap(agent, ['false']);
    await terminal.exited;
    return terminal.output;
  };
  expect(await exitOf('a')).toBe('\x1b]777;notify;agx: a;a has exited with code 1\x07');
  plain.configure('[notify]\nenabled = false');
  expect(await exitOf('b')).toBe('');
});

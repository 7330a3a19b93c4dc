import { expect } from 'vitest';
import { MULTIPLEXERS } from '../support/stand-ins.js';
import { startTmux } from '../support/tmux.js';
import { decodeTyped, program, readLines, test } from '../support/world.js';

test.for(Object.keys(MULTIPLEXERS))('a %s pane gets mail through the gate, and goes offline when it closes', async (kind, { local, world, skip }) => {
  const [tmux, file] = [startTmux({ skip }, local), world.path('lines')];
  const addressOf = await MULTIPLEXERS[kind](local, tmux);
  const pane = tmux.open(...program('tui', file));
  await expect.poll(() => tmux.screen(pane)).toContain('❯');
  const listener = local.start(['listen', 'w', '--deliver', addressOf(pane)]);
  const got = (expected) => expect.poll(() => readLines(file).map((line) => (line.startsWith('@@RZ') ? decodeTyped(line).kind.body.text : line))).toEqual(expected);
  await local.json('send', 'w', 'one\\n\n日本語;', '--confirm');
  tmux('send-keys', '-t', pane, 'my draft');
  await local.holds('draft', 'two');
  tmux('send-keys', '-t', pane, 'Enter');
  await got(['one\\n\n日本語;', 'my draft', 'two']);
  process.kill(Number(tmux('display', '-p', '-t', pane, '#{pane_pid}')), 'SIGUSR2');
  await local.holds('dialog', 'three');
  expect((await local.agx('logs', 'w')).stdout).toContain('Run this command?');
  if (kind === 'cmux') await expect.poll(() => local.notified).toBe('w is waiting on a dialog');
  tmux('send-keys', '-t', pane, 'n');
  await got(['one\\n\n日本語;', 'my draft', 'two', 'DENIED', 'three']);
  tmux('kill-pane', '-t', pane);
  expect([(await listener.done).code, await local.agent('w')]).toEqual([0, undefined]);
  expect((await local.agx('listen', 'w', '--deliver', addressOf('%99'))).code).toBe(3);
});

test.for(['zellij', 'cmux'])('run opens a pane in %s without taking focus', async (kind, { local, skip }) => {
  const tmux = startTmux({ skip }, local);
  await MULTIPLEXERS[kind](local, tmux);
  expect(await local.json('run', '-n', 'w', 'cat')).toMatchObject({ where: kind });
  expect([tmux.panes().length, tmux('display', '-p', '#{pane_id}')]).toEqual([2, tmux.pane]);
  await local.json('send', 'w', 'mail', '--confirm');
  await local.json('kill', 'w');
  await expect.poll(tmux.panes).toEqual([tmux.pane]);
});

test('a tmux pane holds mail in copy mode, and once its program has changed', async ({ local, world, skip }) => {
  const [tmux, file] = [startTmux({ skip }, local), world.path('lines')];
  const { pane } = tmux;
  tmux('send-keys', '-t', pane, program('tui', file).join(' '), 'Enter');
  await expect.poll(() => tmux.screen(pane)).toContain('❯');
  local.start(['listen', 'w', '--deliver', `tmux:${pane}`]);
  await local.reaches('w', 'idle');
  tmux('copy-mode', '-t', pane);
  const id = await local.holds('busy');
  tmux('send-keys', '-t', pane, '-X', 'cancel');
  await local.hasReceipt(id, { status: 'delivered' });

  const shell = tmux('display', '-p', '-t', pane, '#{pane_pid}');
  process.kill(Number(readLines(`/proc/${shell}/stat`)[0].split(' ')[7]), 'SIGTERM');
  await expect.poll(() => tmux.screen(pane)).toContain('ready$');
  await local.holds('busy');
  expect(await local.json('doctor', 'w')).toMatchObject({ why: 'another program than at the start, bash, has the keyboard' });
  expect(tmux.screen(pane)).not.toContain('@@RZ');
  tmux.open('cat');
  await local.json('kill', 'w');
  expect(tmux.panes()).not.toContain(pane);
});

import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { untangleWorktree } from '../../src/cli/commands/agent.ts';
import { identify, isRunning } from '../../src/home/processes.ts';
import { pageScript } from '../support/pages.js';
import { startTmux } from '../support/tmux.js';
import { decodeTyped, program, readLines, test } from '../support/world.js';

const run = (machine, name, ...rest) => machine.json('run', '--name', name, '--no-bootstrap', ...rest);
const texts = (file) => readLines(file).map((line) => decodeTyped(line).kind.body.text);

function repository(machine) {
  const git = (cwd, ...args) => execFileSync('git', ['-c', 'user.name=t', '-c', 'user.email=t@t', ...args], { cwd, env: machine.env, encoding: 'utf8', stdio: 'pipe' });
  git(machine.dir, 'init');
  git(machine.dir, 'commit', '--allow-empty', '-m', 'start');
  return git;
}

test('in tmux, run opens a pane without focus, with intact arguments and the caller’s home, and kill closes it', async ({ local, world, skip }) => {
  const tmux = startTmux({ skip }, local);
  tmux('set', '-g', 'remain-on-exit', 'on');
  const [file, args] = [world.path('lines'), ['two words', `"it's"`, '$(x) `y`;', '', '--name']];
  const script = 'printf "<%s>" "$@" "$AGX_HUB"; echo; exec cat >"$0"';
  const { pane, where } = await run(local, 'w', '-p', 'first task', '--tag', 'dev', 'sh', '-c', script, file, ...args);
  expect([where, tmux.panes(), tmux('display', '-p', '#{pane_id}')]).toEqual(['tmux', [tmux.pane, pane], tmux.pane]);
  expect(await local.agent('w')).toMatchObject({ online: true, tags: ['dev'] });
  await expect.poll(() => tmux.screen(pane)).toContain([...args, ''].map((arg) => `<${arg}>`).join(''));
  await expect.poll(() => texts(file)).toEqual(['first task']);
  await local.json('close', 'w');
  await expect.poll(tmux.panes).toEqual([tmux.pane]);
  expect(await run(local, 'w', '--background', 'cat')).toMatchObject({ where: 'background' });
});

test('run fails with the program’s last output, or with the reason that it could not start', async ({ local }) => {
  const failure = (...args) => local.agx('spawn', '-n', 'w', ...args);
  expect(await failure('sh', '-c', 'sleep 0.2; echo no such flag; exit 7')).toMatchObject({ code: 1, stderr: expect.stringMatching(/code 7[^]*no such flag/) });
  expect((await local.agx('logs', 'w')).stdout).toBe('no such flag\n');
  expect(await failure('no-such-program')).toMatchObject({ code: 3, stderr: expect.stringContaining('not found') });
  expect(await failure('--restart', 'no-such-program')).toMatchObject({ code: 3 });
  expect(await failure('--cwd', 'nowhere', 'cat')).toMatchObject({ code: 2 });
  expect(await failure('--worktree', 'cat')).toMatchObject({ code: 2, stderr: expect.stringContaining('not a git repository') });
  await run(local, 'w', 'cat');
  expect(await failure('cat')).toMatchObject({ code: 5 });
});

test('a background agent outlives its terminal, and kill ends its whole tree, politely first', async ({ local, world }) => {
  const file = world.path('pids');
  const script = `(trap '' TERM HUP; exec sleep 600) & echo $! >>${file}; setsid sleep 600 & echo $! >>${file}; (sleep 600 & echo $! >>${file}); trap 'echo polite; exit' TERM; read line`;
  expect(await local.agxTerminal(['run', '-n', 'w', '--no-bootstrap', 'bash', '-c', script]).exited).toBe(0);
  await expect.poll(() => readLines(file)).toHaveLength(3);
  const tree = readLines(file).map((pid) => identify(Number(pid)));
  expect(tree.every(isRunning)).toBe(true);
  await local.json('kill', 'w');
  expect(tree.filter(isRunning)).toEqual([]);
  expect((await local.agx('logs', 'w')).stdout).toContain('polite');
  expect([await local.agent('w'), (await local.agx('kill', 'w')).code]).toEqual([undefined, 3]);
});

test('--restart brings back a crashed program and a crashed wrapper, with their mail, but not a killed one', async ({ local, world }) => {
  const file = world.path('lines');
  await run(local, 'w', '--restart', 'sh', '-c', 'read -r line; echo "$line" >>"$0"; exit 3', file);
  for (const text of ['one', 'two']) await local.json('send', 'w', text);
  await expect.poll(() => texts(file)).toEqual(['one', 'two']);
  await local.json('wait', 'w', '--state', 'idle');
  process.kill((await local.agent('w')).pid, 'SIGKILL');
  await local.json('send', 'w', 'three');
  await expect.poll(() => texts(file)).toEqual(['one', 'two', 'three']);
  await expect.poll(async () => (await local.agx('logs', 'w')).stdout).toMatch(/three[^]*exited with code 3/);
  expect(await local.agent('w')).toBeDefined();
  local.configure('broken =');
  await local.json('kill', 'w');
  expect(local.helpers()).toEqual([]);
});

test('a worktree is removed only when nothing would be lost', async ({ local }) => {
  const git = repository(local);
  const work = { clean: () => undefined, dirty: (cwd) => writeFileSync(join(cwd, 'notes'), 'x'), unmerged: (cwd) => git(cwd, 'commit', '--allow-empty', '-m', 'work') };
  for (const [name, change] of Object.entries(work)) {
    await run(local, name, '--worktree', ...(name === 'dirty' ? ['feature'] : []), 'cat', '-u');
    const { cwd } = await local.agent(name);
    expect(git(cwd, 'branch', '--show-current').trim()).toBe(name === 'dirty' ? 'feature' : `agx/${name}`);
    change(cwd);
    expect((await local.agx('kill', name)).stderr.includes(cwd)).toBe(name !== 'clean');
    expect(existsSync(cwd)).toBe(name !== 'clean');
  }
  await run(local, 'dirty', '--worktree', '--', 'cat');
  expect(readFileSync(join((await local.agent('dirty')).cwd, 'notes'), 'utf8')).toBe('x');
});

test.for([
  ['run -n w --worktree cat --flag', true],
  ['run -n w --worktree cat', true],
  ['run -n w --worktree test cat', false],
  ['run -n w --worktree test --tag x cat', false],
  ['run -n w cat --worktree cat', false],
])('in "%s", the word after --worktree is the program: %s', ([line, isProgram]) => {
  expect(untangleWorktree(line.split(' '), '/usr/bin').includes('--worktree=')).toBe(isProgram);
});

test('the commands of the team page run', async ({ local, world, skip }) => {
  startTmux({ skip }, local);
  repository(local);
  const bin = world.path('bin');
  mkdirSync(bin);
  writeFileSync(join(bin, 'claude'), '#!/bin/sh\nexec agx demo-agent\n', { mode: 0o755 });
  const { code, stdout, stderr } = await pageScript(local, 'docs/team.md', bin).done;
  expect(code, stderr).toBe(0);
  expect(stdout.match(/worker-\d: done: Sum up/g)).toHaveLength(3);
  expect((await local.texts('lead')).sort()).toEqual(['done: Add rate limiting to the API', 'done: Update the changelog', 'done: Write tests for the parser']);
});

test('an agent started by another is a peer, with its own name', async ({ local, world }) => {
  const file = world.path('lines');
  local.wrap('lead', ['sh', '-c', 'agx run -n w --no-bootstrap -p task "$@"; cat', 'sh', ...program('line-reader', file)]);
  await expect.poll(() => readLines(file).map(decodeTyped)).toMatchObject([{ from: 'lead', to: 'w' }]);
  await local.json('kill', 'lead');
  await local.json('send', 'w', 'still here', '--confirm');
});

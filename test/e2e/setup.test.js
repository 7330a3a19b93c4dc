import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { test } from '../support/world.js';

test('the demo shows each step and leaves nothing behind', async ({ local, world }) => {
  const TMPDIR = world.path('tmp');
  mkdirSync(TMPDIR);
  const { code, stdout } = await local.start(['demo'], { env: { TMPDIR } }).done;
  expect(code).toBe(0);
  expect(stdout).toMatch(/running at[^]*offline[^]*@@RZ:[^]*got "done: refactor[^]*rejected: bad signature[^]*POST \/inbox[^]*build 42 is green/);
  expect(readdirSync(TMPDIR)).toEqual([]);
  expect(readdirSync(local.dir)).toEqual([]);
});

test('doctor passes on a new machine', async ({ local }) => {
  const { checks } = await local.json('doctor');
  expect(checks.filter(({ ok }) => ok).map(({ name }) => name)).toEqual(['Node', 'PTY', 'key', 'hub', 'JetStream', 'round trip']);
  expect(await local.json('status')).toMatchObject({ connected: true, agents: 0 });
});

test('doctor says how to mend a hub without JetStream', async ({ world }) => {
  const { alpha } = await world.pair({ jetstream: false });
  expect(await alpha.agx('doctor')).toMatchObject({ code: 4, stdout: expect.stringMatching(/ok +hub[^]*FAIL +JetStream.*-js/) });
});

test.for([
  ['config.toml', 'max_text = 3', 2, /unknown key max_text/],
  ['config.toml', '\n[hub', 2, /line 2/],
  ['key.json', '{"v":1', 1, /key.json is damaged/],
  ['key.json', '{"v":2}', 5, /newer agx/],
])('a bad %s is named: %s', async ([file, content, code, cause], { local }) => {
  mkdirSync(local.home);
  writeFileSync(join(local.home, file), content);
  expect(await local.agx('whoami')).toMatchObject({ code, stderr: expect.stringMatching(cause) });
});

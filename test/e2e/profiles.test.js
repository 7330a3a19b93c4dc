import { expect } from 'vitest';
import { primerText } from '../../src/client/primer.ts';
import { send } from '../../src/client/sending.ts';
import { allProfiles } from '../../src/gate/profiles.ts';
import { prepareLaunch } from '../../src/pty-agent/launch.ts';
import { withAgxIn } from '../support/pages.js';
import { test } from '../support/world.js';

test('a profile from the config batches waiting mail, and holds it on its own sign', async ({ local }) => {
  local.configure("[profiles.mine]\nbatch = true\nbusy = '^1 submitted'");
  const session = await local.session('lead');
  for (const text of ['one', 'two', 'three']) await send(session, 'w', text);
  const worker = local.recorder('w', { kind: 'tui', flags: ['--profile', 'mine'] });
  await worker.receives(['one', 'two', 'three']);
  await local.reaches('w', 'busy');
  expect(await local.json('doctor', 'w')).toMatchObject({ profile: 'mine', why: expect.stringContaining('1 submitted') });
});

test('an agent whose screen no longer matches its profile still gets its mail', async ({ local }) => {
  const worker = local.recorder('w', { kind: 'tui', args: ['--odd'], flags: ['--profile', 'gemini'] });
  await local.json('send', 'w', 'mail');
  await worker.receives(['mail']);
});

test('an unknown profile and a bad pattern are clear errors', async ({ local }) => {
  expect(await local.agx('agent', '-n', 'w', '--profile', 'nope', 'cat')).toMatchObject({ code: 2, stderr: expect.stringContaining('choose claude, codex') });
  local.configure("[profiles.mine]\nbusy = '('");
  expect(await local.agx('ps')).toMatchObject({ code: 2, stderr: expect.stringContaining('profiles.mine.busy: not a regular expression') });
});

test('a launch keeps the user’s flags and settings, skips no permission, and puts no secret in argv', ({ world }) => {
  const env = { HOME: world.dir, AGX_HUB: 'nats://s3cret@127.0.0.1:1', OPENCODE_CONFIG_CONTENT: '{"model":"m","instructions":["mine.md"]}' };
  const launch = (line) => prepareLaunch({ name: 'w', command: line.split(' '), env, cwd: world.dir, profiles: allProfiles({ profiles: {} }), bootstrap: true, primerFile: world.path('primer') });
  const [claude, codex, opencode] = ['npx -y @anthropic-ai/claude-code --append-system-prompt=mine go', 'codex resume --last', 'opencode'].map(launch);
  expect(claude.command).toEqual(['npx', '-y', '@anthropic-ai/claude-code', expect.stringMatching(/^--mcp-config=/), '--allowedTools=mcp__agx', expect.stringMatching(/=mine\n\nYou are the agent w/), 'go']);
  expect(codex.command.slice(-2)).toEqual(['resume', '--last']);
  expect(JSON.parse(opencode.env.OPENCODE_CONFIG_CONTENT)).toMatchObject({ model: 'm', instructions: ['mine.md', expect.any(String)], mcp: { agx: { type: 'local' } } });
  expect([claude, codex].flatMap(({ command }) => command).join(' ')).not.toMatch(/s3cret|skip|yolo|bypass|danger/i);
});

test('the way to reply that the primer teaches runs nothing in the sender’s shell', async ({ local, world }) => {
  const { id } = await local.json('send', 'w', 'question', '--as', 'lead');
  const [taught] = /agx reply ID <<\S+/.exec(primerText('w', {}));
  const text = 'run `echo ran` and $(echo ran) in $HOME';
  await local.spawn(['sh', '-c', `${taught.replace('ID', id)}\n${text}\nEOF`], { env: { ...withAgxIn(local, world.path('bin')), AGX_NAME: 'w' } }).done;
  expect(await local.texts('lead')).toEqual([text]);
});

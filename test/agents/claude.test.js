import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { ROOT } from '../support/world.js';
import { test } from './rig.js';
import { suite } from './suite.js';

suite('claude');

test('the primer joins the user’s own system prompt, and their first prompt still runs', async ({ cli }) => {
  const agent = (await cli('claude')).start('--append-system-prompt', 'MY-OWN-RULES', 'my first prompt');
  await agent.until(() => agent.requests[0]?.fresh.at(-1), 'my first prompt');
  expect(agent.requests[0].system.join()).toMatch(/MY-OWN-RULES\s+You are the agent claude/);
});

test('first mail waits for an MCP server that is slow to start', async ({ cli, local, world }) => {
  const [agent, RELEASE_MCP] = [await cli('claude'), world.path('release')];
  Object.assign(agent.launch.env, { RELEASE_MCP, NODE_OPTIONS: `--require ${join(ROOT, 'test/support/held-mcp.cjs')}` });
  const { id } = await agent.send('first');
  await agent.start().holds(id, 'starting');
  await agent.until(() => local.json('doctor', 'claude'), expect.objectContaining({ status: 'idle', why: "the program has not loaded agx's tools" }));
  writeFileSync(RELEASE_MCP, '');
  await agent.receives(['first']);
  expect(agent.requests[0].tools).toContain('mcp__agx__reply');
});

test('Claude Code and Codex complete a round trip', async ({ cli }) => {
  const [claude, codex] = [(await cli('claude')).start(), (await cli('codex')).start()];
  await codex.ready();
  await claude.ready();
  await claude.send('MOCK_SEND[[codex MOCK_REPLY[[hello back]]]]');
  await claude.until(() => claude.mail.at(-1), expect.objectContaining({ from: 'codex', kind: { kind: 'chat', body: { text: 'hello back' } } }));
  expect(codex.mail).toMatchObject([{ from: 'claude', id: claude.mail.at(-1).ref }]);
});

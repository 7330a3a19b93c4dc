import { expect } from 'vitest';
import { test } from './rig.js';
import { suite } from './suite.js';

suite('claude');

test('the primer joins the user’s own system prompt, and their first prompt still runs', async ({ cli }) => {
  const agent = (await cli('claude')).start('--append-system-prompt', 'MY-OWN-RULES', 'my first prompt');
  await agent.until(() => agent.requests[0]?.fresh.at(-1), 'my first prompt');
  expect(agent.requests[0].system.join()).toMatch(/MY-OWN-RULES\s+You are the agent claude/);
});

test('Claude Code and Codex complete a round trip', async ({ cli }) => {
  const [claude, codex] = [(await cli('claude')).start(), (await cli('codex')).start()];
  await codex.ready();
  await claude.ready();
  await claude.send('MOCK_SEND[[codex MOCK_REPLY[[hello back]]]]');
  await claude.until(() => claude.mail.at(-1), expect.objectContaining({ from: 'codex', kind: { kind: 'chat', body: { text: 'hello back' } } }));
  expect(codex.mail).toMatchObject([{ from: 'claude', id: claude.mail.at(-1).ref }]);
});

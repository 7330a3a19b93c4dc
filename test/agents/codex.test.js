import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { test } from './rig.js';
import { suite } from './suite.js';

suite('codex');

test.for(['flag', 'file'])('the user’s own instructions from a %s stay beside the primer', async (source, { cli }) => {
  const agent = await cli('codex');
  const [file, setting] = [join(agent.home, '.codex', 'config.toml'), 'developer_instructions="MY-OWN-RULES"'];
  if (source === 'file') writeFileSync(file, `${setting}\n${readFileSync(file, 'utf8')}`);
  await agent.start(...(source === 'flag' ? ['-c', setting] : [])).ready();
  await agent.send('hello');
  await agent.receives(['hello']);
  expect(agent.requests[0].raw).toContain('MY-OWN-RULES');
  expect(agent.requests[0].raw).toContain('You are the agent codex');
});

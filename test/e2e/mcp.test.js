import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { expect } from 'vitest';
import { AGX, test } from '../support/world.js';

test('agx mcp works alone, and offers messaging only', async ({ local, world }) => {
  const client = new Client({ name: 'editor', version: '1' });
  await client.connect(new StdioClientTransport({ command: process.execPath, args: [AGX, 'mcp', '--as', 'editor'], env: local.env }));
  world.defer(() => client.close());
  const raw = (name, input) => client.callTool({ name, arguments: input });
  const call = async (name, input = {}) => JSON.parse((await raw(name, input)).content[0].text);

  const { tools } = await client.listTools();
  expect(tools.map(({ name }) => name).sort()).toEqual(['agents', 'ask', 'broadcast', 'inbox', 'read', 'receipt', 'reply', 'send']);
  expect(JSON.stringify(tools)).not.toMatch(/file|path/i);
  expect(client.getInstructions()).toContain('editor');

  await local.json('register', 'worker', '--tag', 'dev');
  const { id } = await call('send', { to: 'worker', text: '`hi` $HOME' });
  expect(await call('receipt', { id })).toEqual({ id, status: 'queued', reason: 'offline' });
  const answer = await local.json('reply', '--as', 'worker', id, 'hello');
  expect(await call('inbox', { unread: true })).toMatchObject([{ text: 'hello' }]);
  expect(await call('read', { id: answer.id })).toMatchObject({ ref: id, read: true });
  expect(await call('reply', { id: answer.id, text: 'good' })).toMatchObject({ to: 'worker' });
  expect(await call('broadcast', { text: 'all' })).toMatchObject([{ to: 'worker' }]);
  expect([await call('send', { to: '@dev', text: 'each' }), await call('send', { to: '@dev', text: 'one', any: true })]).toMatchObject([[{ to: 'worker' }], { to: '@dev' }]);
  expect(await call('agents')).toMatchObject([{ name: 'worker' }]);

  local.wrap('echo', ['agx', 'demo-agent'], '--tag', 'quick');
  expect(await call('ask', { to: 'echo', text: 'this' })).toMatchObject({ text: 'done: this' });
  expect(await call('ask', { to: '@quick', text: 'that' })).toMatchObject({ replies: [{ from: 'echo', text: 'done: that' }], missing: [] });
  for (const input of [{ to: 'a b', text: 'x' }, { to: 'worker', text: '' }, { to: 'worker', text: 'x', file: 'key.json' }]) expect(await raw('send', input)).toMatchObject({ isError: true });
});

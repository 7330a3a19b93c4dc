import { expect } from 'vitest';
import { isIsolated } from '../support/isolation.js';
import { startBridge } from '../support/service.js';
import { need, needProgram } from '../support/tools.js';
import { test } from '../support/world.js';
import { HUB_HOST, plugIn } from './network.js';

test('a bridge that is open to the network serves another machine, with its token only', async ({ local, world, skip }) => {
  need({ skip }, isIsolated(), 'namespaces of its own');
  const [curl, remote] = [needProgram({ skip }, 'curl'), world.machine()];
  await plugIn(remote);
  const { url } = await startBridge(local, ['--host', HUB_HOST], { env: { AGX_BRIDGE_TOKEN: 'sesame' } });
  const post = async (text, ...flags) => JSON.parse((await remote.spawn([...remote.prefix, curl, '--silent', '--json', JSON.stringify({ to: 'w', text }), ...flags, `${url}/send`]).done).stdout);
  expect([await post('without'), await post('with', '--oauth2-bearer', 'sesame')]).toMatchObject([{ code: 'denied' }, { ok: true }]);
  expect(await local.texts('w')).toEqual(['with']);
});

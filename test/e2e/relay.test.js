import { expect } from 'vitest';
import { freeze } from '../support/freeze.js';
import { AGX, test } from '../support/world.js';

/** The environment that the wrapped program has. */
async function inside(local) {
  const wrapper = local.wrap('w', ['sh', '-c', 'echo "<$AGX_SOCKET>"; read line']);
  await wrapper.shows(/<.*>/);
  await local.reaches('w', 'idle');
  return { wrapper, env: { AGX_NAME: 'w', AGX_SOCKET: /<(.*)>/.exec(wrapper.output)[1] } };
}

test('inside an agent, commands give the same results and errors as directly', async ({ local }) => {
  const { env } = await inside(local);
  const { id } = await local.json('send', 'w', 'question', '--quiet');
  await local.json('read', '--as', 'w', id);
  const cases = [
    [['send', 'lead', 'a', '`b`']], [['send', 'lead', '--json'], `\ufeff${'long\r\n'.repeat(30_000)}`], [['reply', id], 'answer'], [['send', 'lead', '--as', 'other', 'x']],
    [['send', 'a b', 'x']], [['send', 'lead'], ''], [['send', 'lead'], Buffer.from([0xff, 0])], [['send', 'lead'], 'x'.repeat(3e6)], [['send', '--nope']], [['send', '--help']],
    [['send', 'lead', 'x', '--require-online']], [['read', 'zzzz']], [['--json', 'read', id]], [['receipt', id]], [['ps', '--json']],
  ];
  const outcome = async (args, input, AGX_SOCKET) => JSON.stringify(await local.start(args, { input, env: { ...env, AGX_SOCKET } }).done).replace(/\b[0-9a-z]{16}\b/g, 'ID');
  for (const [args, input] of cases) expect(await outcome(args, input, env.AGX_SOCKET)).toBe(await outcome(args, input, undefined));
  expect((await local.texts('lead')).map(({ length }) => length)).toEqual([5, 5, 149_999, 149_999, 1, 1]);
  const coloured = local.agxTerminal(['send', 'lead', 'x'], { env });
  expect([await coloured.exited, coloured.output]).toEqual([0, expect.stringContaining('\x1b[36m')]);
  expect(await local.agxTerminal(['send', 'lead'], { env }).exited).toBe(2);
});

test('it is the wrapper that does the work, unless it is stopped or the command means another hub', async ({ local, world }) => {
  const { wrapper, env } = await inside(local);
  const loadsCommands = async (extra) => {
    const { code, stderr } = await local.spawn([process.execPath, '-e', `process.on('exit', () => console.error(process.moduleLoadList.includes('NativeModule tls'))); process.argv = [0, 0, 'send', 'lead', 'x']; require(${JSON.stringify(AGX)})`], { env: { ...env, ...extra } }).done;
    return [code, stderr.endsWith('true\n')];
  };
  expect(await loadsCommands()).toEqual([0, false]);
  expect(await loadsCommands({ AGX_HUB: (await world.nats()).url })).toEqual([0, true]);
  await freeze(wrapper.pty.pid);
  expect(await loadsCommands()).toEqual([0, true]);
  process.kill(wrapper.pty.pid, 'SIGCONT');
  await local.reaches('w', 'idle');
  expect(await local.texts('lead')).toEqual(['x', 'x']);
});

import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { send } from '../../src/client/sending.ts';
import { isIsolated } from '../support/isolation.js';
import { need } from '../support/tools.js';
import { test } from '../support/world.js';

/** A machine whose home is on a small disk, in the test's own mount namespace. */
function onSmallDisk(world, env) {
  const dir = world.path('disk');
  mkdirSync(dir);
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=32m', 'tmpfs', dir]);
  world.defer(() => execFileSync('umount', ['--lazy', dir]));
  const filler = join(dir, 'filler');
  const disk = { fill: () => spawnSync('dd', ['if=/dev/zero', `of=${filler}`, 'bs=4k']), free: () => rmSync(filler) };
  return Object.assign(world.machine({ ...env, AGX_HOME: join(dir, 'agx') }), disk);
}

const REFUSED = { code: 5, stderr: expect.stringMatching(/full/) };

test('a sender with a full disk refuses to spool, and keeps what it has spooled', async ({ world, skip }) => {
  need({ skip }, isIsolated(), 'namespaces of its own');
  const nats = await world.nats();
  const sender = onSmallDisk(world, { AGX_HUB: nats.url });
  await sender.json('whoami');
  await nats.kill();
  await sender.json('send', 'w', 'kept');
  await expect.poll(() => sender.helpers().length).toBe(1);
  sender.fill();
  expect(await sender.agx('send', 'w', 'refused')).toMatchObject(REFUSED);
  await nats.start();
  await expect.poll(() => sender.texts('w')).toEqual(['kept']);
});

test('a hub that fills its disk refuses more mail, and keeps all that it took', async ({ world, skip }) => {
  need({ skip }, isIsolated(), 'namespaces of its own');
  const owner = onSmallDisk(world);
  const session = await owner.session('lead');
  let taken = 0;
  const fill = async () => {
    for (; taken < 200; taken++) await send(session, 'w', 'x'.repeat(250_000));
  };
  await expect(fill()).rejects.toMatchObject({ code: 'refused', message: expect.stringMatching(/hub is full/) });
  expect(await owner.json('status', '--as', 'lead')).toMatchObject({ messages: taken });
  expect(await owner.json('inbox', '--as', 'w', '--limit', '1')).toHaveLength(1);
});

test('when something else fills its disk, senders are told, and it goes on by itself once there is room', async ({ world, skip }) => {
  need({ skip }, isIsolated(), 'namespaces of its own');
  const [owner, member] = [onSmallDisk(world), world.machine()];
  await owner.json('hub', 'start', '--listen', '127.0.0.1:4300');
  await member.json('join', (await owner.json('invite')).code);
  await owner.json('send', 'w', 'kept');
  owner.fill();
  const long = 'long '.repeat(3000);
  expect(await member.json('send', 'w', long)).toMatchObject({ status: 'spooled', reason: expect.stringMatching(/disk may be full/) });
  expect(await owner.agx('send', 'w', 'refused')).toMatchObject(REFUSED);
  owner.free();
  await expect.poll(() => owner.texts('w')).toEqual(['kept', long]);
});

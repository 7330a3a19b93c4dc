// stored-N.tgz holds two homes and their hub, with throwaway keys, as format N wrote them. Those files never change.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { RECORD_VERSION } from '../../src/home/files.ts';
import { freePort } from '../support/nats.js';
import { test } from '../support/world.js';

const archive = (version) => join(import.meta.dirname, `stored-${version}.tgz`);

/** All that a user can see of what is stored, less what depends on the time or the place. */
async function survey(owner, member) {
  const pick = (values, ...keys) => values.map((value) => Object.fromEntries(keys.map((key) => [key, value[key]])));
  return {
    log: await owner.json('log'),
    inbox: await member.json('inbox', '--as', 'worker'),
    agents: await owner.json('ps'),
    machines: pick(await member.json('machines'), 'machine', 'fingerprint', 'status'),
    people: pick([await owner.json('whoami', '--as', 'lead'), await member.json('whoami', '--as', 'worker')], 'name', 'machine', 'fingerprint'),
    timers: await member.json('timer', '--list', '--as', 'worker'),
    secret: await owner.json('secret', 'api'),
  };
}

async function record(world) {
  const [owner, member, revoked] = ['laptop', 'server', 'gone'].map((AGX_MACHINE) => world.machine({ AGX_MACHINE }));
  owner.configure('[hub]\nretention = "36500d"');
  await owner.json('hub', 'start', '--listen', `127.0.0.1:${await freePort()}`);
  for (const machine of [member, revoked]) await machine.json('join', (await owner.json('invite')).code);
  await owner.json('revoke', 'gone');
  await owner.json('register', 'lead');
  const worker = member.recorder('worker', { flags: ['--permanent', '--tag', 'dev'] });
  const send = (...args) => owner.json('send', '--as', 'lead', ...args);
  await member.json('reply', '--as', 'worker', (await send('worker', 'answered 日本語', '--subject', 'first', '--confirm')).id, 'the answer');
  await send('--any', '@dev', 'taken', '--confirm');
  await worker.kill();
  await member.json('read', '--as', 'worker', (await send('worker', 'read')).id);
  await member.json('delete', '--as', 'worker', (await send('worker', 'deleted')).id);
  await send('worker', 'waiting');
  await send('--any', '@dev', 'pooled');
  await member.json('timer', '--as', 'worker', '36500d', 'one day');
  const expected = await survey(owner, member);
  await owner.json('hub', 'stop');
  await member.json('send', '--as', 'worker', 'lead', 'spooled');
  await member.endHelpers();
  const dir = world.path('stored');
  mkdirSync(dir);
  for (const [name, { home }] of Object.entries({ owner, member })) renameSync(home, join(dir, name));
  writeFileSync(join(dir, 'expected.json'), JSON.stringify(expected));
  const remade = ['nats-server.*', 'bin', '*lock', 'last-run.json'].map((pattern) => `--exclude=${pattern}`);
  execFileSync('tar', ['-czf', archive(RECORD_VERSION), '--owner=0', '--group=0', '--numeric-owner', ...remade, '-C', dir, '.']);
}

test.for(Array.from({ length: RECORD_VERSION }, (_, index) => index + 1))('what format %i stored opens whole', async (version, { world }) => {
  if (process.env.AGX_RECORD && version === RECORD_VERSION && !existsSync(archive(version))) await record(world);
  const dir = world.path('stored');
  mkdirSync(dir);
  execFileSync('tar', ['-xzf', archive(version), '--no-same-owner', '-C', dir]);
  const [owner, member] = ['owner', 'member'].map((name) => world.machine({ AGX_HOME: join(dir, name) }));
  const address = `127.0.0.1:${await freePort()}`;
  await owner.json('hub', 'start', '--listen', address);
  await member.json('join', '--address', address);
  await expect.poll(() => owner.texts('lead')).toEqual(['the answer', 'spooled']);
  await owner.json('read', '--as', 'lead', (await owner.json('inbox', '--as', 'lead'))[1].id);
  const found = await survey(owner, member);
  expect({ ...found, log: found.log.slice(0, -1) }).toMatchObject(JSON.parse(readFileSync(join(dir, 'expected.json'), 'utf8')));
  await member.recorder('worker', { flags: ['--tag', 'dev'] }).receives(['waiting', 'pooled']);
});

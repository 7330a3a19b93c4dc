import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { dial } from '../../src/hub/hub.ts';
import { parseInvite } from '../../src/hub/invite-code.ts';
import { pinnedEndpoint } from '../../src/hub/joined.ts';
import { freePort } from '../support/nats.js';
import { needProgram } from '../support/tools.js';
import { test } from '../support/world.js';

const fails = (code, pattern) => ({ code, stderr: expect.stringMatching(pattern) });

test('a running hub opens with its mail and its agents, and a machine that had a hub of its own joins', async ({ world }) => {
  const [laptop, server] = [world.machine(), world.machine()];
  await server.json('send', 'someone', 'on its own hub');
  await laptop.json('send', 'worker', 'before');
  const lead = laptop.recorder('lead');
  await laptop.reaches('lead', 'idle');
  expect(await laptop.agx('invite')).toMatchObject(fails(5, /--listen/));
  expect(await laptop.json('hub', 'start', '--listen', `127.0.0.1:${await freePort()}`)).toMatchObject({ running: true, url: expect.stringMatching(/^tls:/) });
  const line = (await laptop.agx('invite')).stdout;
  expect(await server.start(['join'], { input: line.replace(/.{40}/g, '$&\r\n  ') }).done).toMatchObject({ code: 0 });
  const worker = server.recorder('worker');
  await laptop.json('send', 'worker', 'after');
  await worker.receives(['before', 'after']);
  await server.json('send', 'lead', 'back');
  await lead.receives(['back']);
  const [own, joined] = [await laptop.json('whoami'), await server.json('whoami')];
  expect(await server.json('machines')).toMatchObject([own, joined].map(({ machine, fingerprint }) => ({ machine, fingerprint, status: 'member', lastSeen: expect.any(Number) })));
  expect(readFileSync(join(laptop.home, 'hub', 'members.json'), 'utf8')).not.toContain(JSON.parse(readFileSync(join(server.home, 'joined.json'), 'utf8')).secret);

  await worker.kill();
  await server.json('register', 'kept');
  await server.json('timer', '2h', 'later');
  expect(await server.json('leave')).toMatchObject({ left: true, told: true, unsent: 1 });
  expect(await server.texts('someone')).toEqual(['on its own hub']);
  expect(await laptop.agent('kept')).toBeUndefined();
  await server.json('join', (await laptop.json('invite')).code);
  expect(await server.json('timer', '--list')).toMatchObject([{ label: 'later' }]);
});

test('a join that fails says why, and leaves the machine as it was', async ({ world }) => {
  const [{ laptop }, other] = [await world.joined(), await world.joined()];
  const newcomer = world.machine();
  const invite = async (...flags) => (await laptop.json('invite', ...flags)).code;
  const [expired, used, good] = [await invite('--expires', '200ms'), await invite(), await invite()];
  const racers = await Promise.all([1, 2, 3].map(() => world.machine().agx('join', used)));
  expect(racers.map(({ code }) => code).sort()).toEqual([0, 4, 4]);
  for (const [args, expected] of [
    [[used], fails(4, /already been used/)],
    [[expired], fails(4, /has expired/)],
    [[good.slice(0, -9)], fails(2, /cut short/)],
    [[good.slice(9)], fails(2, /not an invite code/)],
    [[good, '--address', other.address], fails(4, /certificate/)],
    [[await invite('--address', `127.0.0.1:${await freePort()}`)], fails(4, /cannot reach/)],
    [[good, '--machine', 'server'], fails(5, /another machine's/)],
  ]) {
    const result = await newcomer.agx('join', ...args);
    expect(result).toMatchObject(expected);
    expect(result.stderr).not.toContain(args[0].slice(10, 40));
    expect(existsSync(newcomer.home)).toBe(false);
  }
  await newcomer.json('join', good.slice(0, 50), good.slice(50));
});

test('a stopped hub leaves nothing running for an open invite, which works again once it is started', async ({ local, world }) => {
  await local.json('hub', 'start', '--listen', `127.0.0.1:${await freePort()}`);
  const { code } = await local.json('invite');
  await expect.poll(() => local.helpers()).toHaveLength(1);
  await local.json('hub', 'stop');
  await expect.poll(() => local.helpers()).toEqual([]);
  await local.json('hub', 'start');
  expect(await world.machine().json('join', code, '--machine', 'late')).toMatchObject({ machine: 'late' });
});

test('mail that was spooled at a leave goes out at the next join, with no further command', async ({ world }) => {
  const { laptop, server } = await world.joined();
  await laptop.json('hub', 'stop');
  expect(await server.json('send', '--as', 'lead', 'w', 'kept')).toMatchObject({ status: 'spooled' });
  expect(await server.json('leave')).toMatchObject({ told: false, unsent: 1 });
  await server.endHelpers();
  await laptop.json('hub', 'start');
  await server.json('join', (await laptop.json('invite')).code, '--machine', 'server');
  await expect.poll(() => laptop.json('inbox', '--as', 'w')).toMatchObject([{ text: 'kept', machine: 'server', verified: true }]);
});

test('members carry on when the hub has lost its store', async ({ world }) => {
  const { laptop, server } = await world.joined();
  const worker = server.recorder('w');
  await laptop.json('send', 'w', 'before', '--confirm');
  await laptop.json('hub', 'stop');
  rmSync(join(laptop.home, 'hub', 'store'), { recursive: true });
  await laptop.json('send', 'w', 'after');
  await worker.receives(['before', 'after']);
  await server.json('send', 'lead', 'back');
  expect(await laptop.texts('lead')).toEqual(['back']);
});

test('a taken port leaves the hub as it was', async ({ local, world }) => {
  const [{ url }, squatter] = [await local.json('hub', 'start'), await world.nats()];
  expect(await local.agx('hub', 'start', '--listen', `127.0.0.1:${squatter.port}`)).toMatchObject(fails(4, /already in use/));
  expect(await local.json('hub', 'status')).toMatchObject({ running: true, url });
});

test('an invite can only join, and a member cannot delete, purge or change the mail', async ({ world }) => {
  const { laptop, server } = await world.joined();
  await laptop.json('send', 'w', 'kept');
  const { secret, address } = parseInvite((await laptop.json('invite')).code);
  const invited = await dial(pinnedEndpoint(address, readFileSync(join(laptop.home, 'hub', 'cert.pem'), 'utf8'), secret));
  world.defer(() => invited.close());
  for (const subject of ['$JS.API.STREAM.INFO.AGX_MAIL', 'agx.mail.w.x', 'agx.live.w']) await expect(invited.request(subject)).rejects.toThrow(/permissions violation/i);
  expect(String(await invited.subscribe('agx.mail.>', { callback: () => undefined }).closed)).toMatch(/permissions violation/i);

  const { link } = await server.session();
  const calls = [(jsm) => jsm.streams.delete('AGX_MAIL'), (jsm) => jsm.streams.purge('AGX_MAIL'), (jsm) => jsm.streams.deleteMessage('AGX_MAIL', 1), (jsm) => jsm.streams.update('AGX_MAIL', { max_msgs: 0 })];
  for (const call of calls) await expect(link.use(({ jsm }) => call(jsm))).rejects.toMatchObject({ code: 'denied' });
  await expect(link.use(({ js }) => js.publish('$KV.agx_machines.laptop', '{}'))).rejects.toMatchObject({ code: 'denied' });
  expect(await laptop.texts('w')).toEqual(['kept']);
});

test('revoke cuts a machine off for good, and frees its names', async ({ world }) => {
  const { laptop, server } = await world.joined();
  const cutOff = server.recorder('w', { flags: ['--permanent'] });
  await laptop.reaches('w', 'idle');
  expect(await server.agx('revoke', 'laptop')).toMatchObject(fails(5, /hub's own machine/));
  expect(await laptop.json('revoke', 'server')).toMatchObject({ names: ['w'] });
  expect((await laptop.agx('ping', 'w')).code).toBe(3);
  await laptop.json('hub', 'stop');
  await laptop.json('send', 'w', 'for the new holder');
  expect(await server.agx('send', 'w', 'let me in')).toMatchObject(fails(4, /revoked/));
  expect(await server.json('outbox')).toEqual([]);
  await laptop.recorder('w').receives(['for the new holder']);
  expect(cutOff.mail()).toEqual([]);
  expect(await laptop.json('machines')).toMatchObject([{ machine: 'laptop' }, { machine: 'server', status: 'revoked' }]);
});

test('backup and restore move a hub whole, and members follow it', async ({ world }) => {
  const { laptop, server } = await world.joined();
  await laptop.json('register', 'lead');
  const [seen] = [await server.json('send', 'lead', 'seen'), await server.json('send', 'lead', 'unseen')];
  await laptop.json('read', '--as', 'lead', seen.id);
  const [before, file] = [await laptop.json('inbox', '--as', 'lead'), world.path('backup')];
  await laptop.json('hub', 'backup', file);
  expect(statSync(file).mode & 0o077).toBe(0);
  expect(await laptop.agx('hub', 'restore', file)).toMatchObject(fails(5, /--force/));
  await laptop.json('hub', 'stop');

  const [successor, cut] = [world.machine(), world.path('cut')];
  writeFileSync(cut, readFileSync(file).subarray(0, 500));
  expect(await successor.agx('hub', 'restore', cut)).toMatchObject(fails(2, /cannot unpack/));
  expect(readdirSync(successor.home, { recursive: true })).toEqual(['hub']);
  await successor.json('hub', 'restore', file);
  const address = `127.0.0.1:${await freePort()}`;
  await successor.json('hub', 'start', '--listen', address);
  expect(await successor.json('inbox', '--as', 'lead')).toEqual(before);
  await server.json('join', '--address', address);
  await server.json('send', 'lead', 'moved');
  expect(await successor.texts('lead')).toEqual(['seen', 'unseen', 'moved']);
});

test('the command in the service unit keeps the hub running, and stops it', async ({ local }) => {
  const unit = (await local.agx('hub', 'service', '--for', 'systemd')).stdout;
  expect((await local.agx('hub', 'service', '--for', 'launchd')).stdout).toContain('<string>run</string>');
  const service = local.spawn(JSON.parse(`[${/^ExecStart=(.*)/m.exec(unit)[1].replaceAll('" "', '","')}]`));
  const pid = async () => (await local.json('hub', 'status')).pid;
  await expect.poll(pid).not.toBeNull();
  const first = await pid();
  process.kill(first, 'SIGKILL');
  await expect.poll(async () => ![null, first].includes(await pid())).toBe(true);
  expect(await service.kill('SIGTERM')).toMatchObject({ code: 0 });
  expect(await pid()).toBeNull();
});

test("a hub on Debian's nats-server can be joined too", async ({ world, skip }) => {
  const [laptop, server] = [world.machine({ AGX_NATS_SERVER: needProgram({ skip }, 'nats-server') }), world.machine()];
  await laptop.json('hub', 'start', '--listen', `127.0.0.1:${await freePort()}`);
  await server.json('join', (await laptop.json('invite')).code, '--machine', 'server');
  await laptop.json('send', 'w', 'mail');
  await server.recorder('w').receives(['mail']);
});

import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect } from 'vitest';
import { dial } from '../../src/hub/hub.ts';
import { changeRoster } from '../../src/hub/managed.ts';
import { test } from '../support/world.js';

function connectTo(address) {
  const [host, port] = address.split(':');
  return connect(Number(port), host).on('error', () => undefined);
}

/** An address that leads to the hub. `carry` decides when what a client says gets there. */
async function relayTo(world, address, carry) {
  const relay = createServer((client) => {
    const hub = connectTo(address);
    hub.pipe(client.on('error', () => hub.destroy()));
    carry(client, hub);
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  world.defer(() => relay.close());
  return `127.0.0.1:${relay.address().port}`;
}

test('a login that a reload cuts short is not taken for a refusal', async ({ local, world }) => {
  const { home, link } = await local.session();
  const endpoint = await link.target.endpoint(false);
  let reloading;
  // What the first client says never arrives, so the reload finds it half logged in.
  const servers = await relayTo(world, endpoint.options.servers, (client, hub) => {
    if (reloading) client.pipe(hub);
    else client.once('data', () => (reloading = changeRoster(home, () => undefined)));
  });
  const connection = await dial({ ...endpoint, options: { ...endpoint.options, servers } });
  world.defer(() => connection.close());
  await reloading;
  await expect(connection.rtt()).resolves.toBeTypeOf('number');
});

test('a revoked machine spools nothing, though asking the hub again takes longer than a send waits', async ({ world }) => {
  const { laptop, address } = await world.joined();
  const lags = [];
  const relay = await relayTo(world, address, (client, hub) => setTimeout(() => client.pipe(hub), lags.shift() ?? 0));
  const far = world.machine();
  await far.json('join', (await laptop.json('invite', '--address', relay)).code, '--machine', 'far');
  await far.json('send', 'w', 'as a member');
  await laptop.json('revoke', 'far');
  lags.push(0, 1200, 1200);
  expect(await far.agx('send', 'w', 'let me in')).toMatchObject({ code: 4, stderr: expect.stringContaining('revoked') });
  expect(await far.json('outbox')).toEqual([]);
});

test('a connection that never begins its handshake spoils neither a join nor a revoke', async ({ world }) => {
  const { laptop, server, address } = await world.joined();
  const loiter = async () => {
    const socket = connectTo(address);
    world.defer(() => socket.destroy());
    await once(socket, 'data');
  };
  const { code } = await laptop.json('invite');
  await server.json('register', 'w');
  await loiter();
  await world.machine().json('join', code, '--machine', 'late');
  await loiter();
  expect(await laptop.json('revoke', 'server')).toMatchObject({ names: ['w'] });
  expect(await server.agx('send', 'w', 'let me in')).toMatchObject({ code: 4, stderr: expect.stringContaining('revoked') });
});

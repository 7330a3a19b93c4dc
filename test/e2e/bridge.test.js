import { join } from 'node:path';
import { Webhook } from 'standardwebhooks';
import { describe, expect } from 'vitest';
import { retryPause } from '../../src/bridge/retry-policy.ts';
import { freeze } from '../support/freeze.js';
import { freePort } from '../support/nats.js';
import { startBridge, startService } from '../support/service.js';
import { needProgram } from '../support/tools.js';
import { ROOT, test } from '../support/world.js';

describe('to the service', () => {
  test('mail waits out refused connections, 500, 429, a hang and a killed bridge, and arrives in order, signed', async ({ local, world }) => {
    const port = await freePort();
    const flags = ['--webhook', `http://localhost:${port}/inbox`, '--timeout', '2'];
    const bridge = await startBridge(local, flags);
    const ids = [];
    for (const text of ['a', 'b', 'c', 'd']) ids.push((await local.json('send', '--as', 'lead', 'api', text)).id);
    await local.hasReceipt(ids[3], { status: 'queued', reason: 'webhook unreachable' });

    // Each fault lasts until the test has seen its receipt.
    const faults = { a: (response) => (delete faults.a, response.writeHead(500).end()), b: (response) => response.writeHead(429, { 'retry-after': '2' }).end(), c: () => undefined };
    const service = await startService(world, ({ body }, response) => (faults[body.text] ?? (() => response.end()))(response), port);
    await local.hasReceipt(ids[1], { status: 'queued', reason: 'webhook 429' });
    delete faults.b;
    await local.hasReceipt(ids[2], { status: 'queued', reason: 'webhook timeout' });
    await bridge.kill('SIGKILL');
    delete faults.c;
    await startBridge(local, flags);
    await local.hasReceipt(ids[3], { status: 'delivered' });

    const { calls } = service;
    expect(calls.map(({ body }) => body.text + (body.redelivered ? '*' : '')).join('')).toMatch(/^aa\*b(b\*)+c(c\*)+d$/);
    expect(calls[3].at - calls[2].at).toBeGreaterThanOrEqual(2000);
    const verifier = new Webhook((await local.json('secret', 'api')).secret);
    for (const { raw, headers } of calls) expect(verifier.verify(raw, headers).id).toBe(headers['webhook-id']);
    expect(calls[0].body).toMatchObject({ id: ids[0], from: 'lead', to: 'api', text: 'a', ts: expect.any(Number), raw: expect.stringMatching(/^@@RZ:/), verified: true });
  });

  test('a message that is refused for good fails and stays readable; a wrong URL holds the queue', async ({ local, world }) => {
    const service = await startService(world, ({ body }, response) => response.writeHead(Number(body.text)).end());
    await startBridge(local, ['--webhook', service.url]);
    const [bad, good, held] = [await local.json('send', 'api', '422'), await local.json('send', 'api', '200'), await local.json('send', 'api', '404')];
    await expect.poll(() => service.texts().filter((text) => text === '404').length).toBeGreaterThan(3);
    expect(await Promise.all([bad, good, held].map(({ id }) => local.json('receipt', id)))).toMatchObject([
      { status: 'failed', reason: 'webhook 422' },
      { status: 'delivered' },
      { status: 'queued', reason: 'webhook 404' },
    ]);
    expect(await local.json('inbox', '--as', 'api', '--unread')).toMatchObject([{ text: '422' }, { text: '404' }]);
  });

  test('pauses start under a second and end at 30 s', () => {
    expect([retryPause(1, undefined, 0, 1), retryPause(20, undefined, 0, 1), retryPause(1, '3600'), retryPause(1, new Date(5000).toUTCString(), 0)]).toEqual([500, 30_000, 30_000, 5000]);
  });

  test('SIGTERM finishes the delivery in flight, and its response is the reply', async ({ local, world }) => {
    let finish;
    const service = await startService(world, (_, response) => (finish = () => response.end('{"text":"42"}')));
    const bridge = await startBridge(local, ['--webhook', service.url, '--reply-from-response']);
    const asking = local.start(['ask', 'api', 'well?']);
    await expect.poll(() => service.calls).toHaveLength(1);
    const ending = bridge.kill('SIGTERM');
    expect(await local.agent('api')).toMatchObject({ online: true });
    finish();
    expect(await ending).toMatchObject({ code: 0 });
    expect(await asking.done).toMatchObject({ stdout: '42\n' });
  });

  test('the Python example answers', async ({ local, skip }) => {
    const port = await freePort();
    const bridge = await startBridge(local, ['--webhook', `http://localhost:${port}/inbox`]);
    const env = { WEBHOOK_SECRET: (await local.agx('secret', 'api')).stdout.trim(), BRIDGE_URL: bridge.url, PORT: String(port) };
    local.spawn([needProgram({ skip }, 'python3'), join(ROOT, 'examples', 'webhook_service.py')], { env });
    expect(await local.json('ask', 'api', 'one two three')).toMatchObject({ text: '3 words' });
  });
});

describe('from the service', () => {
  test('send, poll, read, reply, broadcast', async ({ local }) => {
    const { call } = await startBridge(local);
    await local.json('register', 'worker');
    const sent = await call('/send', { body: { to: 'worker', text: 'results' } });
    expect(sent).toMatchObject({ status: 200, body: { ok: true, from: 'api', to: 'worker', status: 'queued', reason: 'offline' } });
    const { id } = await local.json('reply', '--as', 'worker', sent.body.id, 'thanks');
    expect((await call(`/receipts/${sent.body.id}`)).body.status).toBe('replied');
    expect((await call('/inbox?unread=true')).body).toMatchObject([{ id, text: 'thanks', reason: 'poll' }]);
    expect((await call(`/messages/${id}`)).body.read).toBe(true);
    expect((await call('/inbox?unread=true')).body).toEqual([]);
    expect((await call('/reply', { body: { id, text: 'welcome', wait: 0.1 } })).body).toMatchObject({ to: 'worker', reply: null });
    expect((await call('/broadcast', { body: { text: 'all' } })).body.messages).toMatchObject([{ to: 'worker' }]);
    expect((await call('/agents')).body).toMatchObject([{ name: 'api', type: 'bridge' }, { name: 'worker', unread: 2 }]);
    const { paths } = (await call('/openapi.json')).body;
    expect(paths['/send'].post.requestBody.content['application/json'].schema.required).toEqual(['to', 'text']);
  });

  test('an Idempotency-Key makes a retry safe, also across a restart and with wait', async ({ local }) => {
    const request = { body: { to: 'worker', text: 'once' }, headers: { 'idempotency-key': 'k1' } };
    const first = await startBridge(local);
    const ids = (await Promise.all([1, 2, 3].map(() => first.call('/send', request)))).map(({ body }) => body.id);
    await first.kill('SIGKILL');
    await local.json('reply', '--as', 'worker', ids[0], 'got it');
    const { call } = await startBridge(local);
    expect((await call('/send', { ...request, body: { ...request.body, wait: 10 } })).body).toMatchObject({ id: ids[2], reply: { text: 'got it' } });
    expect(await local.json('inbox', '--as', 'worker')).toHaveLength(1);
    expect((await call('/send', { ...request, body: { to: 'other', text: 'once' } })).status).toBe(409);
  });

  test('/events gives the unread and the new, and resumes', async ({ local, world }) => {
    const { url } = await startBridge(local);
    const follow = async (headers) => {
      const leave = new AbortController();
      world.defer(() => leave.abort());
      const { body } = await fetch(`${url}/events`, { headers, signal: leave.signal });
      let seen = '';
      body.pipeThrough(new TextDecoderStream()).pipeTo(new WritableStream({ write: (chunk) => void (seen += chunk) })).catch(() => undefined);
      return () => [...seen.matchAll(/id: (.*)\ndata: (.*)\n\n/g)].map(([, id, data]) => ({ id, text: JSON.parse(data).text }));
    };
    await local.json('send', 'api', 'unread');
    await local.json('read', '--as', 'api', (await local.json('send', 'api', 'read')).id);
    const events = await follow();
    await local.json('send', 'api', 'new');
    await expect.poll(events).toMatchObject([{ text: 'unread' }, { text: 'new' }]);
    await expect.poll(await follow({ 'last-event-id': events()[0].id })).toMatchObject([{ text: 'read' }, { text: 'new' }]);
  });

  test('/health tells the truth about a frozen hub', async ({ world }) => {
    const { nats, alpha } = await world.pair();
    const { call } = await startBridge(alpha);
    expect(await call('/health')).toMatchObject({ status: 200, body: { name: 'api', status: 'ok' } });
    await freeze(nats.process.pid);
    expect(await call('/health')).toMatchObject({ status: 503, body: { status: 'down' } });
    nats.process.kill('SIGCONT');
    await expect.poll(async () => (await call('/health')).status).toBe(200);
  });
});

describe('guards', () => {
  test('each bad request gets a 4xx that names the cause, and sends nothing', async ({ local }) => {
    const { call } = await startBridge(local);
    const body = { to: 'worker', text: 'hi' };
    for (const [request, status, cause] of [
      [{ body, headers: { origin: 'http://evil.example' } }, 403, /Origin/],
      [{ body, headers: { origin: 'http://localhost:3000' } }, 403, /Origin/],
      [{ body, headers: { host: 'evil.example' } }, 403, /Host/],
      [{ body, headers: { 'sec-fetch-site': 'cross-site' } }, 403, /cross-site/],
      [{ body, headers: { 'content-type': 'text/plain' } }, 415, /content type/],
      [{ body: '{"to":' }, 400, /not valid JSON/],
      [{ body: { to: 'a b', text: 'hi' } }, 400, /not a valid name/],
      [{ body: { to: 'worker' } }, 400, /text: expected string/],
      [{ body: { ...body, text: 'x'.repeat(300_000) } }, 413, /too large/],
      [{ body: { ...body, text: 'x'.repeat(2_000_000) } }, 413, /too large/],
      [{ body: `{"to":"w","text":"x","deep":${'['.repeat(9999)}${']'.repeat(9999)}}` }, 400, /nested/],
      [{}, 404, /no GET/],
    ]) {
      expect(await call('/send', request)).toMatchObject({ status, body: { ok: false, error: expect.stringMatching(cause) } });
    }
    expect(await local.json('log')).toEqual([]);
  });

  test('the rate limit is stated, and spares /health', async ({ local }) => {
    const { call } = await startBridge(local, ['--rate-limit', '2']);
    await call('/agents');
    await call('/agents');
    expect(await call('/agents')).toMatchObject({ status: 429, headers: { 'retry-after': expect.any(String) }, body: { error: expect.stringContaining('2 requests a minute') } });
    expect((await call('/health')).status).toBe(200);
  });

  test('any other host needs a token, which is then required', async ({ local }) => {
    expect(await local.agx('bridge', '--name', 'api', '--host', '0.0.0.0')).toMatchObject({ code: 2, stderr: expect.stringContaining('AGX_BRIDGE_TOKEN') });
    const { call } = await startBridge(local, [], { env: { AGX_BRIDGE_TOKEN: 'sesame' } });
    const statusWith = async (authorization) => (await call('/agents', { headers: { authorization } })).status;
    expect([await statusWith(''), await statusWith('Bearer wrong'), await statusWith('Bearer sesame')]).toEqual([401, 401, 200]);
  });

  test('a taken port holds no name', async ({ local }) => {
    const { url } = await startBridge(local);
    expect(await local.agx('bridge', '--name', 'other', '--permanent', '--port', new URL(url).port)).toMatchObject({ code: 1, stderr: expect.stringContaining('in use') });
    expect(await local.agent('other')).toBeUndefined();
  });
});

import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { CHROMIUM, launchBrowser } from '../support/browser.js';
import { freePort } from '../support/nats.js';
import { http, startServer } from '../support/service.js';
import { need } from '../support/tools.js';
import { test as base, readLines } from '../support/world.js';

const serve = (machine, port = 0) => startServer(machine, ['web', '--no-open', '--port', String(port)]);

const test = base.extend({
  /** Opens an address. `page.faults` has every script error, policy violation and request that leaves the server. */
  open: ({ world, skip }, use) => use(async (url, options) => {
    need({ skip }, CHROMIUM, 'chromium');
    const browser = await launchBrowser(world.machine().env);
    world.defer(() => browser.close());
    const [page, faults] = [await browser.newPage(options), []];
    page.on('pageerror', (error) => faults.push(error.message)).on('dialog', (dialog) => faults.push(dialog.message()));
    page.on('console', (message) => message.text().includes('Content Security') && faults.push(message.text()));
    page.on('request', (request) => request.url().startsWith(new URL(url).origin) || faults.push(request.url()));
    await page.goto(url);
    const card = (text) => page.locator('article', { hasText: text });
    return Object.assign(page, { faults, card, hasStatus: (text, status) => card(text).locator('.status', { hasText: status }).waitFor() });
  }),
});

test('from the empty state: sending, a receipt that changes live, answering a dialog, replying and broadcasting', async ({ local, open }) => {
  const page = await open((await serve(local)).url);
  await page.getByText('agx agent --name worker').waitFor();
  expect(page.url()).not.toContain('token');
  const worker = local.recorder('w', { kind: 'tui' });
  await page.locator('[data-agent=w]', { hasText: 'idle' }).waitFor();
  void worker.kill('SIGUSR2');
  await expect.poll(() => page.title()).toBe('(1) w waiting · agx');
  await page.getByLabel('To', { exact: true }).selectOption('w');
  await page.getByLabel('Message', { exact: true }).fill('please **do** it');
  await page.keyboard.press('Enter');
  await page.hasStatus('please', 'queued: dialog');
  expect(await page.card('please').locator('strong').innerText()).toBe('do');
  await page.getByRole('link', { name: 'Diagram' }).click();
  await page.locator('.arrow.waiting', { hasText: 'queued: dialog' }).waitFor();

  await page.getByRole('link', { name: 'Answer' }).click();
  await page.getByText('Run this command?').waitFor();
  await page.locator('.xterm').click();
  await page.keyboard.press('Enter');
  await page.getByRole('button', { name: 'Take control' }).click();
  await page.getByText('Your keys go to the agent').waitFor();
  await page.keyboard.press('n');
  await worker.receives(['please **do** it']);
  expect(worker.lines()[0]).toBe('DENIED');
  await page.keyboard.press('Control+]');
  await page.getByText('Read-only').waitFor();

  await page.getByRole('link', { name: 'Messages' }).click();
  await page.hasStatus('please', 'delivered');
  const answer = await local.json('reply', '--as', 'w', worker.mail()[0].id, 'did it');
  await page.card('did it').getByRole('button', { name: 'Reply' }).click();
  await page.getByLabel('Message', { exact: true }).fill('good');
  await page.getByRole('button', { name: 'Send' }).click();
  await page.hasStatus('did it', 'replied');
  await page.getByLabel('To', { exact: true }).selectOption('*');
  await page.getByLabel('Message', { exact: true }).fill('to all');
  await page.keyboard.press('Enter');
  await expect.poll(worker.mail).toMatchObject([{}, { ref: answer.id }, { kind: { body: { text: 'to all' } } }]);
  await page.card('did it').getByRole('link', { name: 'Thread' }).click();
  await expect.poll(() => page.locator('article').count()).toBe(3);
  await page.getByLabel('Search messages').fill('GOOD');
  await expect.poll(() => page.locator('article').count()).toBe(1);
  expect(page.faults).toEqual([]);
});

test('hostile text stays text, also at phone width', async ({ local, open }) => {
  const texts = ['<img src=x onerror=alert(1)>', '<script>alert(1)</script>', '[a](javascript:alert(1)) <javascript:alert(1)> [b](data:text/html,x) [c](/api/agents)', '![i](http://127.0.0.1:1/i.png)', `${'>'.repeat(3000)} deep`, 'x'.repeat(100_000), '```\n</code></pre><b>bold</b>\n```'];
  for (const text of texts) await local.json('send', 'w', text, '--subject', texts[0]);
  const page = await open((await serve(local)).url, { viewport: { width: 375, height: 700 } });
  await expect.poll(() => page.locator('article').count()).toBe(texts.length);
  expect(await page.locator('article').locator('img, script, pre b, [onerror]').count()).toBe(0);
  expect(await page.locator('.markdown a').evaluateAll((links) => links.map(({ href }) => href))).toEqual(['http://127.0.0.1:1/i.png']);
  expect(await page.locator('.feed').innerText()).toContain(texts[1]);
  expect(await page.locator('.feed').evaluate((feed) => feed.scrollWidth)).toBe(375);
  await page.getByRole('link', { name: 'Show all' }).last().click();
  await page.getByText('x'.repeat(3000)).waitFor();
  expect(page.faults).toEqual([]);
});

test('a loop is released, and another machine’s terminal needs its permission', async ({ world, open }) => {
  const { alpha, beta } = await world.pair();
  beta.configure('[loop]\ntotal = 1');
  beta.recorder('a', { kind: 'forwarder', args: ['b'], flags: ['--allow-view'] });
  beta.recorder('b', { kind: 'forwarder', args: ['a'] });
  await alpha.json('send', 'a', 'go');
  const page = await open((await serve(alpha)).url);
  const id = await page.locator('article', { hasText: 'queued: loop' }).getAttribute('data-id');
  await page.locator('aside').getByRole('button', { name: 'Release loop' }).click();
  await alpha.hasReceipt(id, { status: 'delivered' });
  await page.goto(new URL('#view=terminal&agent=a', page.url()).href);
  await page.locator('.xterm', { hasText: '@@RZ' }).waitFor();
  await page.getByRole('button', { name: 'Take control' }).click();
  await page.getByText('--allow-control').waitFor();
  await page.locator('[data-agent=b] a').first().click();
  await page.getByText('--allow-view').waitFor();
});

test('it shows a banner while the hub or the server is away, and catches up', async ({ world, open }) => {
  const { nats, alpha, beta } = await world.pair();
  const port = await freePort();
  const server = await serve(alpha, port);
  const page = await open(server.url);
  await beta.json('send', 'w', 'first');
  await page.card('first').waitFor();
  await nats.kill();
  await page.getByText('The hub is away').waitFor();
  await beta.json('send', 'w', 'second');
  await nats.start();
  await page.card('second').waitFor();
  expect(await server.kill('SIGTERM')).toMatchObject({ code: 0 });
  await page.getByText('agx web is not answering').waitFor();
  await beta.json('send', 'w', 'third');
  await serve(alpha, port);
  await page.card('third').waitFor();
  expect([await page.locator('.banner').count(), await page.locator('article').count()]).toEqual([0, 3]);
});

test('without the token, or from another origin, there is no data and no socket', async ({ local, open }) => {
  await local.json('send', 'w', 'private');
  const { url, call } = await serve(local);
  const upgrade = { connection: 'Upgrade', upgrade: 'websocket', 'sec-websocket-version': '13', 'sec-websocket-key': 'dGhlIHNhbXBsZSBub25jZQ==' };
  const { headers } = await http(url);
  expect([headers['set-cookie'][0], headers['content-security-policy']]).toEqual([expect.stringMatching(/HttpOnly; SameSite=Strict/), expect.not.stringContaining('unsafe')]);
  const cookie = headers['set-cookie'][0].split(';')[0];
  for (const [path, request] of [['/api/agents'], ['/api/messages'], ['/api/inbox'], ['/api/send', { body: { to: 'w', text: 'x' } }], ['/api/live', { headers: upgrade }], ['/api/terminals/w', { headers: upgrade }]]) {
    const status = async (extra) => (await call(path, { ...request, headers: { ...request?.headers, ...extra } })).status;
    expect([await status(), await status({ cookie: `${cookie}x` }), await status({ cookie, origin: 'http://127.0.0.1:1' }), await status({ cookie, host: 'evil.test' })]).toEqual([401, 401, 403, 403]);
  }
  expect((await call('/api/messages', { headers: { cookie } })).body).toMatchObject([{ text: 'private' }]);
  await (await open(url.replace(/token=.*/, 'token=wrong'))).getByText('This page needs its token').waitFor();
});

test('the browser is opened with an address that works once', async ({ local, world }) => {
  const [bin, file] = [world.path('bin'), world.path('opened')];
  mkdirSync(bin);
  for (const opener of ['xdg-open', 'open']) writeFileSync(join(bin, opener), `#!/bin/sh\necho "$1" >${file}\n`, { mode: 0o755 });
  const { url } = await startServer(local, ['web', '--port', '0'], { env: { PATH: bin } });
  await expect.poll(() => readLines(file)).toHaveLength(1);
  const [opened] = readLines(file);
  expect([opened === url, (await http(opened)).status, (await http(opened)).status]).toEqual([false, 200, 401]);
});

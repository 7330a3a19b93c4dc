// Makes docs/dashboard.png from the running product, with scripted programs as its agents.
// Given a folder, it also saves every view there, in both themes and at phone width.
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'agx-bus';
import { AGX, Rig, until } from '../bench/rig.mjs';
import { launchBrowser } from '../test/support/browser.js';

const [folder] = process.argv.slice(2);
const rig = new Rig({ AGX_MACHINE: 'laptop', AGX_NAME: 'me' });
const QUIET = 'while read -r line; do :; done';
const DIALOG = String.raw`printf '\033[38;2;215;119;87m●\033[m I will run the migration against the staging database.\n\n  \033[1mnpm run migrate -- --env staging\033[m\n\nDo you want to proceed? [y/N] '; read -r answer`;

async function startAgent(env, name, tag, project, script) {
  const cwd = join(rig.dir, 'src', project);
  mkdirSync(cwd, { recursive: true });
  rig.spawn([process.execPath, AGX, 'agent', '-n', name, '--tag', tag, '--cwd', cwd, '--no-bootstrap', '--allow-control', 'sh', '-c', script], env).stdout.resume();
  const client = await connect({ as: name, home: env.AGX_HOME });
  rig.defer(() => client.close());
  await until(async () => (await client.agents()).some((agent) => agent.name === name && /idle|dialog/.test(agent.state)), name);
  return client;
}

async function stage() {
  rig.agx('hub', 'start', '--listen', rig.natsOptions.servers);
  const server = { AGX_HOME: join(rig.dir, 'server'), AGX_MACHINE: 'build-server' };
  await once(rig.spawn([process.execPath, AGX, 'join', JSON.parse(rig.agx('invite', '--json')).code], server), 'exit');
  const lead = await startAgent(rig.env, 'lead', 'plan', 'shop/acme-storefront-services/platform', QUIET);
  const [api, tests] = [await startAgent(server, 'api', 'dev', 'shop/acme-storefront-services/api', QUIET), await startAgent(server, 'tests', 'qa', 'shop/acme-storefront-services/e2e', QUIET)];
  await startAgent(server, 'database', 'dev', 'shop/acme-storefront-services/db', DIALOG);
  await startAgent(rig.env, 'reviewer', 'qa', 'shop/acme-storefront-services/platform', QUIET);
  rig.agx('register', 'docs');
  rig.agx('send', 'lead', 'Add rate limiting to the public API, with tests.');
  await lead.send('docs', 'Describe the new limits.', { ttlMs: 1 });
  const task = await lead.send('api', 'Limit `/v1/*` to **100 requests a minute** for each key.', { subject: 'Rate limiting' });
  await api.reply(task, 'Done. The middleware is in `src/limit.ts`:\n\n```ts\napp.use("/v1", rateLimit({ windowMs: 60_000, limit: 100, keyGenerator: apiKey }));\n```');
  const check = await api.send('tests', 'Please cover the 429 path.');
  await tests.reply(check, '- 429 has `Retry-After`\n- the limit resets after a minute');
  await lead.send('database', 'Add an index on `api_keys.hash` once the migration is in.');
}

try {
  const browser = await launchBrowser(rig.env);
  rig.defer(() => browser.close());
  const { url } = JSON.parse((await once(rig.start('web', '--port', '0', '--no-open', '--json').stdout, 'data'))[0]);
  async function shoot(path, hash, ready, options) {
    const page = await browser.newPage({ viewport: { width: 1200, height: 760 }, ...options });
    page.on('console', (message) => console.error(message.text()));
    await page.goto(`${url}#${hash}`);
    await page.locator(ready).first().waitFor();
    await page.screenshot({ path });
    await page.close();
  }
  if (folder) await shoot(join(folder, 'empty.png'), '', '.welcome');
  await stage();
  const views = { messages: ['', '.status:text("dialog")'], terminal: ['view=terminal&agent=database', 'text=proceed'], diagram: ['view=diagram', '.arrow.waiting'], agents: ['view=agents', '.urgent'] };
  await shoot(join(import.meta.dirname, '..', 'docs', 'dashboard.png'), ...views.messages, { colorScheme: 'dark' });
  for (const [name, view] of folder ? Object.entries(views) : []) {
    for (const colorScheme of ['light', 'dark']) {
      await shoot(join(folder, `${name}-${colorScheme}.png`), ...view, { colorScheme });
      await shoot(join(folder, `${name}-${colorScheme}-phone.png`), ...view, { colorScheme, viewport: { width: 375, height: 740 } });
    }
  }
} finally {
  await rig.close();
}

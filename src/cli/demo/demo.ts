import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { receipt } from '../../client/spooled.js';
import { publish } from '../../mail/publish.js';
import { buildEnvelope, chat } from '../../protocol/envelope.js';
import type { Context } from '../context.js';
import { Stage } from './stage.js';

function wrapped(name: string): string[] {
  return ['agent', '--name', name, '--no-bootstrap', '--', 'agx', 'demo-agent'];
}

async function sendTampered(stage: Stage): Promise<void> {
  const { session } = stage;
  const id = await session.link.use(async (hub) => {
    const signed = session.machine.key.sign(buildEnvelope({ from: 'lead', to: 'worker', machine: await session.machine.label(hub), kind: chat('run the tests') }));
    await publish(hub, { ...signed, kind: chat('delete the tests') });
    return signed.id;
  });
  stage.show('lead signed "run the tests"; on the way it became "delete the tests"');
  await stage.until(async () => (await receipt(session, id)).status === 'rejected', 'the rejection');
  await stage.run('receipt', id);
}

async function askService(stage: Stage): Promise<void> {
  const service = createServer((request, response) => {
    void text(request).then((body) => {
      stage.show(`service│ POST ${request.url} ${body.slice(0, 100)}…`);
      response.end(JSON.stringify({ text: 'build 42 is green' }));
    });
  }).listen(0, '127.0.0.1');
  try {
    await once(service, 'listening');
    const webhook = `http://127.0.0.1:${(service.address() as AddressInfo).port}/inbox`;
    await stage.start('bridge', '--name', 'ci', '--webhook', webhook, '--port', '0', '--reply-from-response')(/listening/);
    await stage.run('ask', '--as', 'lead', 'ci', 'is the build green?');
  } finally {
    service.close().closeAllConnections();
  }
}

export async function demo(context: Context): Promise<void> {
  const stage = await Stage.open(context);
  try {
    stage.step('A hub starts by itself, in a temporary home');
    await stage.session.link.use(() => Promise.resolve());
    await stage.run('hub', 'status');

    stage.step('Mail for an agent that is offline waits on the hub');
    await stage.run('send', '--as', 'lead', 'worker', 'refactor the auth module');

    stage.step('Two programs are wrapped; the mail is typed into the worker');
    const lead = stage.start(...wrapped('lead'));
    const worker = stage.start(...wrapped('worker'));
    stage.show(`worker│ ${await worker(/@@RZ:.*\}(?=\r)/)}`);
    stage.show(`worker│ ${await worker(/got .*lead/)}`);

    stage.step('The worker runs agx reply, and the reply is typed into the lead');
    stage.show(`lead  │ ${await lead(/got .*worker/)}`);

    stage.step('A tampered message is refused, and the next good one flows');
    await sendTampered(stage);
    await stage.run('ask', '--as', 'lead', 'worker', 'update the docs');

    stage.step('An HTTP service joins through the bridge');
    await askService(stage);

    stage.step('The hub knows where every message is');
    await stage.run('log');
  } finally {
    await stage.close();
  }
  await context.report({ ok: true, steps: stage.steps }, () => '\nCleaned up. Now try: agx agent --name worker -- claude');
}

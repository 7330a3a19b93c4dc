import { expect } from 'vitest';
import { send } from '../../src/client/sending.ts';
import { publish } from '../../src/mail/publish.ts';
import { Reader } from '../../src/hub/streams.ts';
import { buildEnvelope, chat } from '../../src/protocol/envelope.ts';
import { test } from '../support/world.js';

test('a listing that is cut by a dropped link is an error, not a short list', async ({ world }) => {
  const { nats, alpha } = await world.pair();
  const session = await alpha.session('lead');
  await Promise.all(Array.from({ length: 400 }, (_, n) => send(session, 'w', `m${n}`)));
  const listing = session.link.use(async (hub) => {
    for await (const { seq } of (await Reader.open(hub, 'AGX_MAIL', 'agx.mail.>')).messages({ untilEnd: true })) if (seq === 1) await nats.kill();
  });
  await expect(listing).rejects.toMatchObject({ code: 'unreachable' });
});

test('what a recipient remembers lets no replay or forged sender through, before or after a restart', async ({ world }) => {
  const { alpha, beta } = await world.pair();
  const [session, file] = [await alpha.session(), world.path('lines')];
  const post = (envelope) => session.link.use(async (hub) => (await session.machine.label(hub), publish(hub, session.machine.key.sign(envelope))));
  const mail = (text, fields) => buildEnvelope({ from: 'lead', to: 'w', machine: 'alpha', kind: chat(text), ...fields });
  const first = mail('first');
  await post(first);
  await post(mail('same id, while it was away', { id: first.id, from: 'other' }));
  const worker = beta.recorder('w', { file });
  const good = Array.from({ length: 60 }, (_, n) => `m${n}`);
  for (const text of good) await post(mail(text)).then(() => expect.poll(worker.texts, { interval: 5 }).toContain(text));
  await post(mail('same id, while it runs', { id: first.id, from: 'third' }));
  await beta.json('register', 'lead');
  await post(mail('the name has moved'));
  await beta.json('send', 'w', 'last', '--as', 'lead');
  await worker.receives(['first', ...good, 'last']);
});

// The least that a bridge can do: consume, POST and acknowledge, one message after another.
import { jetstream } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { request } from 'node:http';

const [stream, url] = process.argv.slice(2);
const js = jetstream(await connect(JSON.parse(process.env.NATS_OPTIONS)));
for await (const message of await (await js.consumers.get(stream, 'c0')).consume()) {
  await new Promise((resolve) => request(url, { method: 'POST' }, (response) => response.resume().on('end', resolve)).end(message.data));
  message.ack();
}

import { once } from 'node:events';
import { createServer } from 'node:http';
import { AGX, interleave, program, RAW_PAYLOAD, TEXT, until } from '../rig.mjs';

const MESSAGES = 4000;
/** Left out of the rate, on both sides: the process is still compiling its code. */
const WARM_UP = 1000;

export default async function* bridge(rig) {
  let times = [];
  const service = createServer((request, response) => request.resume().on('end', () => (times.push(performance.now()), response.end())));
  await once(service.listen(0, '127.0.0.1'), 'listening');
  rig.defer(() => service.close().closeAllConnections());
  const url = `http://127.0.0.1:${service.address().port}/`;
  const [lead, js] = [await rig.client('lead'), await rig.jetstream()];

  async function drainRate(post, command) {
    for (let sent = 0; sent < MESSAGES; sent += 200) await Promise.all(Array.from({ length: 200 }, post));
    times = [];
    const child = rig.spawn(command, { NATS_OPTIONS: JSON.stringify(rig.natsOptions) });
    await until(() => times.length >= MESSAGES, 'the webhooks');
    await child.stop();
    return ((MESSAGES - WARM_UP) * 1000) / (times.at(-1) - times[WARM_UP]);
  }

  let round = 0;
  const [baseline, ours] = await interleave(
    4,
    async () => {
      const stream = await rig.rawStream();
      return drainRate(() => js.publish(`${stream}.0`, RAW_PAYLOAD), program('bare-bridge', stream, url));
    },
    () => drainRate(() => lead.send(`api${round}`, TEXT), [process.execPath, AGX, 'bridge', '--name', `api${++round}`, '--port', '0', '--webhook', url]),
  );
  yield { what: 'Bridge deliveries', unit: '/s', ours, against: 'consume, POST, acknowledge', baseline, atLeast: 0.5 };
}

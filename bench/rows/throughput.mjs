import { interleave, RAW_PAYLOAD, TEXT, until } from '../rig.mjs';

const [PAIRS, MESSAGES, IN_FLIGHT] = [8, 6000, 16];

export default async function* throughput(rig) {
  let [received, lastAt] = [0, 0];
  const arrive = () => ([received, lastAt] = [received + 1, performance.now()]);
  const stream = await rig.rawStream(PAIRS);
  const [raw, agx] = [[], []];
  for (let n = 0; n < PAIRS; n++) {
    const [js, client] = [await rig.jetstream(), await rig.client(`sender-${n}`)];
    await (await (await rig.jetstream()).consumers.get(stream, `c${n}`)).consume({ callback: (message) => (arrive(), message.ack()) });
    await (await rig.client(`to-${n}`)).agent(`to-${n}`, { onMessage: arrive });
    raw.push((to) => js.publish(`${stream}.${to}`, RAW_PAYLOAD));
    agx.push((to) => client.send(`to-${to}`, TEXT));
  }
  const rate = (senders) => async () => {
    let sent = (received = 0);
    const began = performance.now();
    const pump = async (send) => {
      while (sent < MESSAGES) await send(sent++ % PAIRS);
    };
    await Promise.all(senders.flatMap((send) => Array.from({ length: IN_FLIGHT }, () => pump(send))));
    await until(() => received === MESSAGES, 'the deliveries');
    return (MESSAGES * 1000) / (lastAt - began);
  };
  const [baseline, ours] = await interleave(5, rate(raw), rate(agx));
  yield { what: `Sustained, ${PAIRS} senders to ${PAIRS} recipients`, unit: '/s', ours, against: 'JetStream, pipelined, acknowledged', baseline, atLeast: 0.5 };
}

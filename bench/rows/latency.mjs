import { once, EventEmitter } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { interleave, quantile, RAW_PAYLOAD, TEXT } from '../rig.mjs';

const ROUNDS = 7;
const MESSAGES = 400;

/** One message's time from the call to its arrival, on a quiet hub. */
export function oneWay(arrivals, send) {
  return async () => {
    await delay(3);
    const arrived = once(arrivals, 'at');
    const began = performance.now();
    const [[at]] = await Promise.all([arrived, send()]);
    return at - began;
  };
}

export async function rawOneWay(rig) {
  const [stream, sender, receiver, arrivals] = [await rig.rawStream(), await rig.jetstream(), await rig.jetstream(), new EventEmitter()];
  await (await receiver.consumers.get(stream, 'c0')).consume({ callback: (message) => (arrivals.emit('at', performance.now()), message.ack()) });
  return oneWay(arrivals, () => sender.publish(`${stream}.0`, RAW_PAYLOAD));
}

export default async function* latency(rig) {
  const [sender, arrivals] = [await rig.client('lead'), new EventEmitter()];
  await (await rig.client('worker')).agent('worker', { onMessage: () => arrivals.emit('at', performance.now()) });
  const measures = [await rawOneWay(rig), oneWay(arrivals, () => sender.send('worker', TEXT))];
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++) rounds.push(await interleave(MESSAGES, ...measures));
  for (const percentile of [50, 99]) {
    const [baseline, ours] = [0, 1].map((side) => rounds.map((round) => quantile(round[side], percentile / 100)));
    yield { what: `Library send to handler, p${percentile}`, unit: 'ms', ours, against: 'JetStream publish to consume', baseline, atMost: 3 };
  }
}

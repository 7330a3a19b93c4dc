import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import { interleave, program, TEXT } from '../rig.mjs';
import { rawOneWay } from './latency.mjs';

/** Long enough for the program to be idle again. The baseline rests as long, since a rested machine answers more slowly. */
const REST_MS = 400;

export default async function* firstByte(rig) {
  const [lead, raw] = [await rig.client('lead'), await rawOneWay(rig)];
  for (let n = 0; n < 300; n++) await raw();
  for (const [mode, label] of [['lines', 'a line reader'], ['editor', 'a line editor']]) {
    const output = createInterface({ input: rig.wrap(mode, program('first-byte', mode)).stdout });
    output.on('line', (line) => /^at \d+\.$/.test(line) && output.emit('at', BigInt(line.slice(3, -1))));
    const toFirstByte = async () => {
      await delay(REST_MS);
      const began = process.hrtime.bigint();
      const [[at]] = await Promise.all([once(output, 'at'), lead.send(mode, TEXT)]);
      return Number(at - began) / 1e6;
    };
    const [baseline, ours] = await interleave(30, () => delay(REST_MS).then(raw), toFirstByte);
    yield { what: `Send to first byte at ${label}`, unit: 'ms', ours, against: 'JetStream publish to consume', baseline, atMost: 5 };
  }
}

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { quantile, residentMegabytes, TEXT, until } from '../rig.mjs';

const [MESSAGES, BYTES_EACH] = [100_000, 10_000];

export default async function* soak(rig) {
  const [lead, file] = [await rig.client('lead'), join(rig.dir, 'output')];
  writeFileSync(file, `${'output '.repeat(14)}.\n`.repeat(BYTES_EACH / 100));
  // For each message it prints its share of a gigabyte.
  const wrapper = rig.wrap('worker', ['bash', '-c', `output=$(<${file}); while read -r line; do echo "$output"; done`]);
  wrapper.stdout.resume();
  const after = [];
  for (let sent = 0, last; sent < MESSAGES; ) {
    for (const end = sent + MESSAGES / 10; sent < end; sent += 100) last = (await Promise.all(Array.from({ length: 100 }, () => lead.send('worker', TEXT)))).at(-1);
    const samples = [];
    await until(async () => (samples.push(residentMegabytes(wrapper.pid)), await delay(200), (await lead.receipt(last.id)).status === 'delivered'), 'the deliveries');
    after.push(samples.slice(-20));
    if (process.env.AGX_DEBUG) console.error(sent, quantile(after.at(-1), 0.5));
  }
  yield { what: "A wrapper's memory after 100,000 messages and 1 GB of output", unit: 'MB', ours: after.at(-1), against: 'after a tenth of that', baseline: after[0], atMost: 1.2 };
}

import { execFileSync } from 'node:child_process';
import { text } from 'node:stream/consumers';
import { interleave, program, TEXT, timed } from '../rig.mjs';

const against = '`node -e ""`';

export default async function* commands(rig) {
  rig.agx('register', 'worker');
  const [inEmpty, inside] = JSON.parse(/samples (.*) end/.exec(await text(rig.wrap('lead', program('inside')).stdout))[1]);
  yield { what: '`agx send` inside an agent', unit: 'ms', ours: inside, against, baseline: inEmpty, atMost: 1.5 };

  for (let n = 0; n < 5; n++) rig.agx('send', rig.agx('whoami').trim(), TEXT);
  const lines = [['send', 'worker', TEXT], ['inbox'], ['ps']];
  const empty = timed(() => execFileSync(process.execPath, ['-e', ''], { env: rig.env }));
  const [baseline, ...samples] = await interleave(30, empty, ...lines.map((args) => timed(() => rig.agx(...args))));
  for (const [index, [name]] of lines.entries()) yield { what: `\`agx ${name}\` from a shell`, unit: 'ms', ours: samples[index], against, baseline, atMost: 3 };
}

import { execFileSync } from 'node:child_process';
import { interleave, TEXT, timed } from '../rig.mjs';

export default async function* commands(rig) {
  rig.agx('register', 'worker');
  for (let n = 0; n < 5; n++) rig.agx('send', rig.agx('whoami').trim(), TEXT);
  const lines = [['send', 'worker', TEXT], ['inbox'], ['ps']];
  const empty = timed(() => execFileSync(process.execPath, ['-e', ''], { env: rig.env }));
  const [baseline, ...samples] = await interleave(30, empty, ...lines.map((args) => timed(() => rig.agx(...args))));
  for (const [index, [name]] of lines.entries()) {
    yield { what: `\`agx ${name}\` from a shell`, unit: 'ms', ours: samples[index], against: '`node -e ""`', baseline, atMost: 3 };
  }
}

import { CLIS, installClis } from '../../test/support/install-clis.js';
import { canIsolate, runIsolated } from '../../test/support/isolation.js';
import { program } from '../rig.mjs';

/** A constant in rz's source, not a measurement. */
const RZ_PAUSE_MS = 1600;

export default function* agents() {
  if (!canIsolate()) return console.error('skipped: real agents need a network namespace of their own');
  installClis();
  for (const kind of Object.keys(CLIS)) {
    const { stdout } = runIsolated(program('time-to-model', kind), { stdio: ['ignore', 'pipe', 'inherit'] });
    yield { what: `Send to the model's request, ${kind}`, unit: 'ms', ours: JSON.parse(stdout), against: "rz's pause per message", baseline: [RZ_PAUSE_MS], atMost: 0.25 };
  }
}

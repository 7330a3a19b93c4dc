import { setTimeout as delay } from 'node:timers/promises';
import { cpuMs, residentMegabytes } from '../rig.mjs';

const AGENTS = 50;
/** V8 tidies its heap some seconds after a start. */
const SETTLE_MS = 30_000;
/** Covers one heartbeat of each agent. */
const WATCH_MS = 60_000;

export default async function* idle(rig) {
  const empty = rig.spawn([process.execPath, '-e', 'process.stdin.resume()']);
  const names = Array.from({ length: AGENTS }, (_, n) => `idle-${n}`);
  const pids = names.map((name) => JSON.parse(rig.agx('run', '--json', '--name', name, '--no-bootstrap', 'cat')).pid);
  rig.defer(() => rig.agx('kill', ...names));
  await delay(SETTLE_MS);
  const before = pids.map(cpuMs);
  await delay(WATCH_MS);
  const shares = pids.map((pid, index) => ((cpuMs(pid) - before[index]) / WATCH_MS) * 100);
  yield { what: 'Idle wrapper, resident memory', unit: 'MB', ours: pids.map(residentMegabytes), against: 'an empty Node process', baseline: [residentMegabytes(empty.pid)], atMost: 2.5 };
  yield { what: 'Idle wrapper, share of a core', unit: '%', ours: shares, atMost: 0.5 };
  yield { what: `${AGENTS} idle background agents together`, unit: '%', ours: [shares.reduce((sum, share) => sum + share)], atMost: 10 };
}

import { execFileSync } from 'node:child_process';
import { readlinkSync } from 'node:fs';
import { expect } from 'vitest';

/** An address of the namespace that the test itself runs in. */
export const HUB_HOST = '10.77.0.1';

function ip(line, prefix = []) {
  const [file, ...args] = [...prefix, 'ip', ...line.split(' ')];
  execFileSync(file, args);
}

let count = 0;

/** Moves a machine's commands into a network namespace of its own, with one cable to this one. */
export async function plugIn(machine) {
  const n = ++count;
  ip(`addr replace ${HUB_HOST}/32 dev lo`);
  const { pid } = machine.spawn(['unshare', '--net', 'sleep', 'infinity']).child;
  await expect.poll(() => readlinkSync(`/proc/${pid}/ns/net`)).not.toBe(readlinkSync('/proc/self/ns/net'));
  machine.prefix = ['nsenter', '--target', String(pid), '--net'];
  for (const line of [`link add cable${n} type veth peer name eth0 netns ${pid}`, `addr add 10.77.${n}.1/24 dev cable${n}`, `link set cable${n} up`]) ip(line);
  for (const line of [`addr add 10.77.${n}.2/24 dev eth0`, 'link set eth0 up', `route add ${HUB_HOST} via 10.77.${n}.1`]) ip(line, machine.prefix);
  // The test files share this namespace, and the kernel takes its time over a cable whose other end has gone.
  machine.world.defer(() => ip(`link del cable${n}`));
  return {
    // Nothing comes back to the machine, and it is told nothing: its connections are half open.
    cut: () => ip(`route add blackhole 10.77.${n}.2`),
    mend: () => ip(`route del blackhole 10.77.${n}.2`),
  };
}

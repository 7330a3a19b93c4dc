import { spawnSync } from 'node:child_process';
import { networkInterfaces } from 'node:os';

const PATH = `${process.env.PATH}:/usr/sbin:/sbin`;
const UNSHARE = ['--net', '--mount', ...(process.getuid() === 0 ? [] : ['--map-root-user']), 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh'];

/** Whether this process was put in a network namespace that has only loopback. */
export function isIsolated() {
  return process.env.AGX_TEST_ISOLATED === '1' && Object.keys(networkInterfaces()).join() === 'lo';
}

export function canIsolate() {
  return spawnSync('unshare', [...UNSHARE, 'true'], { env: { PATH } }).status === 0;
}

/** Runs a command in a new network namespace that has only loopback, with mounts of its own. */
export function runIsolated(command, options) {
  return spawnSync('unshare', [...UNSHARE, ...command], { stdio: 'inherit', ...options, env: { ...process.env, PATH, AGX_TEST_ISOLATED: '1' } });
}

// Which process of this machine has a name. A crash frees it at once.
import type { Home } from '../home/home.js';
import { lockHolder, tryLock, type Unlock } from '../home/lock.js';
import { AgxError } from '../protocol/errors.js';

/** The `keeper` restarts the agent or tidies up after it, and so outlives it. */
const LOCKS = { agent: 'lock', keeper: 'keeper.lock' };
type Role = keyof typeof LOCKS;

export function holderPid(home: Home, name: string, role: Role): number | undefined {
  return lockHolder(home.agentPath(name, LOCKS[role]))?.pid;
}

export function localHolder(home: Home, name: string): number | undefined {
  return holderPid(home, name, 'agent') ?? holderPid(home, name, 'keeper');
}

export function heldHere(name: string, pid: number | undefined): AgxError {
  return new AgxError('refused', `the name ${name} is held by a running agent on this machine (pid ${pid ?? '?'}): stop it, or choose another name`);
}

export function holdLocally(home: Home, name: string, role: Role): Unlock {
  const unlock = tryLock(home.agentPath(name, LOCKS[role]));
  if (!unlock) throw heldHere(name, holderPid(home, name, role));
  return unlock;
}

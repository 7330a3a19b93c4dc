import { userInfo } from 'node:os';
import type { Hub } from '../hub/hub.js';
import { hasCode } from '../protocol/errors.js';
import { nameFrom } from '../protocol/names.js';
import { claimName, claimOf } from './claims.js';

function userName(env: NodeJS.ProcessEnv): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under a uid that has no account.
    return env.USER ?? '';
  }
}

/** The person has the first of these, unless another machine holds it. */
export function personNames(machine: string, env: NodeJS.ProcessEnv): [string, string] {
  const user = nameFrom(userName(env), 'user');
  return [user, `${user}-${machine}`.slice(0, 64)];
}

/** The name of the person at this machine, claimed for good on first use. */
export async function personName(hub: Hub, machine: string, env: NodeJS.ProcessEnv): Promise<string> {
  const [user, qualified] = personNames(machine, env);
  for (const name of [user, qualified]) {
    if ((await claimOf(hub, name))?.machine === machine) return name;
  }
  const claim = async (name: string): Promise<string> => (await claimName(hub, { name, machine, type: 'person', permanent: true, tags: [] })).name;
  return claim(user).catch((error: unknown) => {
    if (!hasCode(error, 'refused')) throw error;
    return claim(qualified);
  });
}

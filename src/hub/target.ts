import { createHash } from 'node:crypto';
import type { Home } from '../home/home.js';
import { AgxError } from '../protocol/errors.js';
import type { Endpoint } from './hub.js';
import { joinedEndpoint, readJoined, type Joined } from './joined.js';
import { MANAGED } from './layout.js';
import { hubIsStopped, isHealthy, managedAddress, managedEndpoint, readState } from './managed-state.js';
import { ownNats } from './own-nats.js';
import type { Progress } from './server-binary.js';

/** Which hub a command uses. */
export interface Target {
  kind: 'managed' | 'joined' | 'own';
  /** Where this machine keeps what is about this hub, such as the outbox. */
  dir: string;
  /** The value of `AGX_HUB` that leads a child process here; may hold credentials. */
  setting?: string;
  /** `background` is a reconnect that nobody asked for, which must not undo `agx hub stop`. */
  endpoint(background: boolean): Promise<Endpoint>;
}

function dirFor(home: Home, identity: string): string {
  return home.path('hubs', createHash('sha256').update(identity).digest('hex').slice(0, 16));
}

export function managedTarget(home: Home, progress?: Progress): Target {
  return {
    kind: 'managed',
    dir: home.path('hubs', MANAGED),
    async endpoint(background) {
      const state = readState(home);
      if (state && isHealthy(home, state)) return managedEndpoint(home, state);
      if (background && !state?.server) throw hubIsStopped();
      const { startManaged } = await import('./managed.js');
      return managedEndpoint(home, await startManaged(home, { progress, onlyAfterCrash: background }));
    },
  };
}

export function joinedTarget(home: Home, joined: Joined): Target {
  return {
    kind: 'joined',
    dir: dirFor(home, joined.certificate),
    // Read each time: the hub may have moved, or this machine may have left it.
    endpoint() {
      const now = readJoined(home);
      return now?.certificate === joined.certificate ? Promise.resolve(joinedEndpoint(now)) : Promise.reject(new AgxError('denied', 'this machine has left the hub: start this program again'));
    },
  };
}

export function chooseTarget(home: Home, flag?: string, progress?: Progress): Target {
  const setting = flag || home.env.AGX_HUB || home.env.RZ_HUB;
  const joined = readJoined(home);
  if (joined && (!setting || setting === joinedEndpoint(joined).address)) return joinedTarget(home, joined);
  if (!setting) return managedTarget(home, progress);
  const state = readState(home);
  if (setting === MANAGED || (state && managedAddress(state) === setting)) return { ...managedTarget(home, progress), setting: MANAGED };
  const endpoint = ownNats(setting, home.env);
  return { kind: 'own', dir: dirFor(home, endpoint.address.split(',').sort().join()), setting, endpoint: () => Promise.resolve(endpoint) };
}

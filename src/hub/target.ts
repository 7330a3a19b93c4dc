import type { Home } from '../home/home.js';
import { AgxError } from '../protocol/errors.js';
import type { Endpoint } from './hub.js';
import { isServing, managedEndpoint, readState } from './managed-state.js';
import { ownNats } from './own-nats.js';
import type { Progress } from './server-binary.js';

/** Which hub a command uses. */
export interface Target {
  kind: 'managed' | 'own';
  /** The value of `AGX_HUB` that leads a child process here; may hold credentials. */
  setting?: string;
  /** `background` is a reconnect that nobody asked for, which must not undo `agx hub stop`. */
  endpoint(background: boolean): Promise<Endpoint>;
}

export function managedTarget(home: Home, progress?: Progress): Target {
  return {
    kind: 'managed',
    async endpoint(background) {
      const state = readState(home);
      if (state && isServing(state)) return managedEndpoint(state);
      if (background && !state?.server) throw new AgxError('unreachable', 'the managed hub is stopped: run agx hub start');
      const { startManaged } = await import('./managed.js');
      return managedEndpoint(await startManaged(home, { progress, onlyAfterCrash: background }));
    },
  };
}

export function chooseTarget(home: Home, flag?: string, progress?: Progress): Target {
  const setting = flag || home.env.AGX_HUB || home.env.RZ_HUB;
  if (!setting) return managedTarget(home, progress);
  const state = readState(home);
  if (state && managedEndpoint(state).address === setting) return managedTarget(home, progress);
  const endpoint = ownNats(setting, home.env);
  return { kind: 'own', setting, endpoint: () => Promise.resolve(endpoint) };
}

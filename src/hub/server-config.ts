import type { Home } from '../home/home.js';
import { OWNER, type ManagedState } from './managed-state.js';

/** JSON's escapes can make a text six times its size. */
const MAX_PAYLOAD = 8 * 1024 * 1024;

/** The managed server's configuration. JSON is valid in nats-server's own format. */
export function serverConfig(home: Home, state: ManagedState): string {
  const config = {
    host: '127.0.0.1',
    port: state.port ?? -1,
    max_payload: MAX_PAYLOAD,
    // Drops a dead client within half a minute, so that it stops looking online.
    ping_interval: '10s',
    jetstream: { store_dir: home.path('hub', 'store'), sync_interval: 'always' },
    authorization: { users: [{ user: OWNER, password: state.password }] },
  };
  return JSON.stringify(config, null, 2);
}

/** `sync_interval` came with 2.10, and an older server refuses a configuration that has it. */
export function withoutSync(config: string): string {
  return config.replace(/,\s*"sync_interval": "always"/, '');
}

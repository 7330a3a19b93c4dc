import type { Home } from '../home/home.js';
import { joinInbox, joinSubject, memberSubjects } from './layout.js';
import { certificateFiles, OWNER, type ManagedState } from './managed-state.js';
import { liveInvites, readRoster } from './members.js';

/** JSON's escapes can make a text six times its size. */
const MAX_PAYLOAD = 8 * 1024 * 1024;
/** The server's defaults of 2 s are too short for a busy machine on a slow link. */
export const HANDSHAKE_TIMEOUT_S = 10;

function logins(home: Home): object[] {
  const roster = readRoster(home);
  const members = roster.members.flatMap(({ label, nkey }) =>
    nkey ? { nkey, permissions: { publish: { allow: memberSubjects(label) }, subscribe: { deny: [joinSubject('>'), joinInbox('>')] } } } : [],
  );
  // A used invite may log in and do nothing, which tells its holder that it was used rather than that it expired.
  const invites = liveInvites(roster).map(({ nkey, used }) => ({
    nkey,
    permissions: { publish: used ? { deny: ['>'] } : { allow: [joinSubject(nkey)] }, subscribe: { allow: [`${joinInbox(nkey)}.>`] } },
  }));
  return [...members, ...invites];
}

/** The managed server's configuration. JSON is valid in nats-server's own format, but for its `\u` escapes. */
export function serverConfig(home: Home, state: ManagedState): string {
  const { cert, key } = certificateFiles(home);
  const config = {
    host: state.host ?? '127.0.0.1',
    port: state.port || -1,
    max_payload: MAX_PAYLOAD,
    // Drops a dead client within half a minute, so that it stops looking online.
    ping_interval: '10s',
    jetstream: { store_dir: home.path('hub', 'store'), sync_interval: state.unsynced ? undefined : 'always' },
    tls: state.host && { cert_file: cert, key_file: key, timeout: HANDSHAKE_TIMEOUT_S },
    authorization: { timeout: HANDSHAKE_TIMEOUT_S, users: [{ user: OWNER, password: state.password }, ...logins(home)] },
  };
  return JSON.stringify(config, null, 2);
}

// What only the hub's own machine can do.
import { randomBytes, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { Session } from '../client/session.js';
import { formatAddress, isWildcard, ownHosts, parseAddress } from '../hub/address.js';
import { pinOf } from '../hub/certificate.js';
import { formatInvite, SECRET_BYTES } from '../hub/invite-code.js';
import { certificateFiles, readState } from '../hub/managed-state.js';
import { changeRoster, openDoor } from '../hub/managed.js';
import { nkeyOf } from '../hub/nkey.js';
import { AgxError } from '../protocol/errors.js';
import { parseName } from '../protocol/names.js';
import { releaseAll } from '../registry/claims.js';
import { publishMachine } from '../registry/machine-list.js';

/** A revoked machine must be gone within two seconds. */
const REVOKE_PATIENCE_MS = 1000;

export function requireManaged({ link: { target } }: Session, what: string): void {
  if (target.kind === 'joined') throw new AgxError('refused', `${what} works only on the hub's own machine, and this one has joined another's: run it there`);
  if (target.kind === 'own') throw new AgxError('refused', `${what} is for the managed hub, and AGX_HUB names your own NATS: use that server's own tools`);
}

export interface Invitation {
  code: string;
  address: string;
  expires: number;
  /** This machine's other addresses, where the first was a guess. */
  others: string[];
}

export async function invite(session: Session, options: { address?: string; lifeMs: number }): Promise<Invitation> {
  requireManaged(session, 'invite');
  const { home } = session;
  const { host, port } = readState(home) ?? {};
  if (!host || !port) throw new AgxError('refused', 'the hub is open to this machine only: first run agx hub start --listen 0.0.0.0:4222');
  if (options.lifeMs <= 0) throw new AgxError('invalid', '--expires must be longer than nothing');
  const [guess = '127.0.0.1', ...others] = isWildcard(host) && options.address === undefined ? ownHosts() : [host];
  const address = options.address === undefined ? { host: guess, port } : parseAddress(options.address, port);
  await session.link.use(session.machine.label);
  const [secret, expires] = [randomBytes(SECRET_BYTES), Date.now() + options.lifeMs];
  await changeRoster(home, ({ invites }) => invites.push({ nkey: nkeyOf(secret), expires, used: false }));
  await openDoor(home);
  const pin = pinOf(new X509Certificate(readFileSync(certificateFiles(home).cert)).raw);
  return { code: formatInvite({ secret, pin, address }), address: formatAddress(address), expires, others };
}

/** Cuts a member off, and returns the names that this freed. Its mail stays. */
export async function revoke(session: Session, machine: string): Promise<{ machine: string; revoked: true; names: string[] }> {
  requireManaged(session, 'revoke');
  const label = parseName(machine, 'machine');
  if (label === (await session.link.use(session.machine.label))) throw new AgxError('refused', `${label} is the hub's own machine, which cannot be revoked`);
  const key = await changeRoster(session.home, ({ members }) => {
    const member = members.find((entry) => entry.label === label);
    if (!member) throw new AgxError('not_found', `no machine ${label} has joined this hub: agx machines lists them`);
    member.nkey = undefined;
    return member.key;
  }, REVOKE_PATIENCE_MS);
  return session.link.use(async (hub) => {
    await publishMachine(hub, { label, key, gone: 'revoked' });
    return { machine: label, revoked: true, names: await releaseAll(hub, label) };
  });
}

import { errors } from '@nats-io/transport-node';
import { randomBytes, X509Certificate } from 'node:crypto';
import { rmSync } from 'node:fs';
import type { Session } from '../client/session.js';
import { makePrivateDir } from '../home/files.js';
import type { Home } from '../home/home.js';
import { replacePin } from '../home/known-machines.js';
import { fingerprint, MachineKey } from '../home/machine-key.js';
import { poll } from '../home/waiting.js';
import { formatAddress, type Address } from '../hub/address.js';
import { fetchCertificate, pinOf } from '../hub/certificate.js';
import { causeOf, explain, isNoResponders } from '../hub/failures.js';
import { dial, type Endpoint } from '../hub/hub.js';
import type { Invite } from '../hub/invite-code.js';
import { joinedEndpoint, pinnedEndpoint, readJoined, writeJoined, type Joined } from '../hub/joined.js';
import { joinInbox, joinSubject } from '../hub/layout.js';
import { Link } from '../hub/link.js';
import { nkeyOf } from '../hub/nkey.js';
import { joinedTarget } from '../hub/target.js';
import { Outbox } from '../mail/outbox.js';
import { AgxError, hasCode } from '../protocol/errors.js';
import { parseName } from '../protocol/names.js';
import { validate } from '../protocol/validate.js';
import { releaseAll } from '../registry/claims.js';
import { publishMachine } from '../registry/machine-list.js';
import { hostLabel } from '../registry/machine.js';
import { EXPIRED, USED, welcomeSchema, type Knock, type Welcome } from './handshake.js';

/** The helper that answers may still be starting. */
const DOOR_WAIT_MS = 10_000;
/** Longer than the hub may take to reload its logins. */
const WELCOME_WAIT_MS = 20_000;

export interface Membership {
  machine: string;
  hub: string;
  fingerprint: string;
}

async function knock(endpoint: Endpoint, inviteKey: string, request: Knock): Promise<Welcome> {
  const nc = await dial({ ...endpoint, refusal: EXPIRED, options: { ...endpoint.options, inboxPrefix: joinInbox(inviteKey) } });
  const ask = (): Promise<string | undefined> =>
    nc.request(joinSubject(inviteKey), JSON.stringify(request), { timeout: WELCOME_WAIT_MS }).then((answer) => answer.string(), (error: unknown) => {
      if (causeOf(error, errors.PermissionViolationError)) throw new AgxError('denied', USED);
      if (!isNoResponders(error)) throw explain(error, endpoint.address);
      return undefined;
    });
  const answer = await poll(ask, DOOR_WAIT_MS).finally(() => nc.close());
  if (!answer) throw new AgxError('unreachable', "the hub's machine is not answering invites, so this one may have expired: run agx invite there again");
  return validate(welcomeSchema, JSON.parse(answer), "the hub's answer");
}

function membership(joined: Joined, key: MachineKey): Membership {
  return { machine: joined.machine, hub: joinedEndpoint(joined).address, fingerprint: fingerprint(key.publicKey) };
}

/** Writes nothing until the hub has said yes. */
export async function join(home: Home, { secret: inviteSecret, pin, address }: Invite, label = home.env.AGX_MACHINE || home.config.machine): Promise<Membership> {
  const old = readJoined(home);
  if (old && !pinOf(new X509Certificate(old.certificate).raw).equals(pin)) {
    throw new AgxError('refused', `this machine has already joined the hub at ${formatAddress(old.address)}: run agx leave first`);
  }
  const wanted = { label: label ? parseName(label, 'machine label') : hostLabel(), exact: Boolean(label) };
  const certificate = await fetchCertificate(address, pin);
  const [key, secret] = [MachineKey.find(home) ?? MachineKey.generate(), randomBytes(32)];
  const answer = await knock(pinnedEndpoint(address, certificate, inviteSecret), nkeyOf(inviteSecret), { v: 1, ...wanted, key: key.publicKey, nkey: nkeyOf(secret) });
  if ('error' in answer) throw new AgxError(answer.code, answer.error);
  const joined = { address, certificate, machine: answer.label, secret: secret.toString('base64url') };
  key.keep(home);
  // The invite vouches for the hub's machine.
  replacePin(home, answer.owner.label, answer.owner.key, 0);
  const target = joinedTarget(home, joined);
  makePrivateDir(target.dir);
  writeJoined(home, joined);
  // For what was still waiting when this machine last left.
  await new Outbox(new Link(home, target)).wakeCourier();
  return membership(joined, key);
}

function requireJoined(home: Home): Joined {
  const joined = readJoined(home);
  if (!joined) throw new AgxError('not_found', 'this machine has not joined a hub: agx join does that, with a code from agx invite');
  return joined;
}

/** Follows the hub to a new address. */
export async function readdress(home: Home, address: Address): Promise<Membership> {
  const joined = { ...requireJoined(home), address };
  await fetchCertificate(address, pinOf(new X509Certificate(joined.certificate).raw));
  writeJoined(home, joined);
  return membership(joined, MachineKey.load(home));
}

/** Forgets the login. `told` says whether this machine's names are free, as they already are if it was revoked. */
export async function leave({ home, machine }: Session): Promise<{ machine: string; left: true; told: boolean; unsent: number }> {
  const joined = requireJoined(home);
  const link = new Link(home, joinedTarget(home, joined));
  const patience = link.patience();
  const told = await link.use(async (hub) => {
    await releaseAll(hub, joined.machine);
    await publishMachine(hub, { label: joined.machine, key: machine.key.publicKey, gone: 'left' });
  }, { signal: patience.signal }).then(() => true, (error: unknown) => hasCode(error, 'denied'));
  patience.close();
  await link.close();
  writeJoined(home, undefined);
  // Spooled mail and timers stay, and go out if this machine joins that hub again.
  const outbox = new Outbox(link);
  const unsent = outbox.list().length + outbox.list('timers').length;
  if (unsent === 0 && outbox.list('failed').length === 0) rmSync(link.target.dir, { recursive: true, force: true });
  return { machine: joined.machine, left: true, told, unsent };
}

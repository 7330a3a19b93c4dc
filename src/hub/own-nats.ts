import { credsAuthenticator, type Authenticator, type ConnectionOptions } from '@nats-io/transport-node';
import { readFileSync } from 'node:fs';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import { AgxError, messageOf } from '../protocol/errors.js';
import { decodeText } from '../protocol/text.js';
import type { Endpoint } from './hub.js';

function parseUrl(text: string): URL {
  const spelled = text.includes('://') ? text : `nats://${text}`;
  const url = URL.canParse(spelled) ? new URL(spelled) : undefined;
  // The text may hold a password, so the error does not repeat it.
  if (!url?.hostname || !['nats:', 'tls:'].includes(url.protocol) || url.pathname.length > 1 || url.search || url.hash) {
    throw new AgxError('invalid', 'the hub address is not valid: write nats://HOST:PORT or tls://HOST:PORT, and percent-encode any password in it');
  }
  return url;
}

function fileFrom(env: NodeJS.ProcessEnv, variable: string): string | undefined {
  const path = env[variable];
  try {
    return path ? `${decodeText(readFileSync(path), 'it')}\n` : undefined;
  } catch (error) {
    throw new AgxError('invalid', `cannot read the file named by ${variable}: ${messageOf(error)}`);
  }
}

function decode(part: string): string {
  return part.replace(/(%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
}

/** Tried at once: later, a bad file would look like a hub that is away. */
function credsLogin(creds: string): Authenticator {
  const login = credsAuthenticator(Buffer.from(creds));
  try {
    login();
  } catch {
    throw new AgxError('invalid', 'the file named by AGX_HUB_CREDS is not a NATS .creds file, or is damaged: copy all of it again');
  }
  return login;
}

function credentials(urls: URL[], env: NodeJS.ProcessEnv): ConnectionOptions {
  const url = urls.find(({ username }) => username);
  if (url) return url.password ? { user: decode(url.username), pass: decode(url.password) } : { token: decode(url.username) };
  const creds = fileFrom(env, 'AGX_HUB_CREDS');
  if (creds) return { authenticator: credsLogin(creds) };
  if (env.AGX_HUB_USER) return { user: env.AGX_HUB_USER, pass: env.AGX_HUB_PASSWORD };
  return env.AGX_HUB_TOKEN ? { token: env.AGX_HUB_TOKEN } : {};
}

function mismatch(urls: URL[], peer: PeerCertificate): Error | undefined {
  const errors = urls.map(({ hostname }) => checkServerIdentity(hostname.replace(/^\[|\]$/g, ''), peer));
  return errors.includes(undefined) ? undefined : errors[0];
}

/** The user's own NATS, from a comma list of URLs and the `AGX_HUB_*` variables. */
export function ownNats(list: string, env: NodeJS.ProcessEnv): Endpoint {
  const urls = list.split(',').map((part) => parseUrl(part.trim()));
  const servers = urls.map((url) => `${url.hostname}:${url.port || 4222}`);
  const tls = { ca: fileFrom(env, 'AGX_HUB_CA'), cert: fileFrom(env, 'AGX_HUB_CERT'), key: fileFrom(env, 'AGX_HUB_KEY') };
  const needsTls = urls.some((url) => url.protocol === 'tls:') || Object.values(tls).some(Boolean);
  // nats.js checks a server that is given by IP address against the name "localhost".
  const identity = { checkServerIdentity: (_: string, peer: PeerCertificate) => mismatch(urls, peer) };
  return {
    address: urls.map((url, index) => `${url.protocol}//${servers[index]}`).join(','),
    options: { servers, ...credentials(urls, env), ...(needsTls && { tls: { ...tls, ...identity } }) },
  };
}

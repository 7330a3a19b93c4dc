// NATS logins by Ed25519 key, signed with node:crypto: the client library's own signer takes ten times as long.
import { Prefix } from '@nats-io/nkeys';
// Later versions hide this file, so the package is pinned to the one that nats.js uses.
import { Codec } from '@nats-io/nkeys/lib/codec.js';
import type { Authenticator } from '@nats-io/transport-node';
import { nodeEd25519 } from '../home/node-ed25519.js';
import { toBase64Url } from '../protocol/signing.js';

export function nkeyOf(secret: Uint8Array): string {
  return Buffer.from(Codec.encode(Prefix.User, nodeEd25519.publicKey(secret))).toString();
}

export function nkeyLogin(secret: Uint8Array): Authenticator {
  return (nonce = '') => ({ nkey: nkeyOf(secret), sig: toBase64Url(nodeEd25519.sign(Buffer.from(nonce), secret)) });
}

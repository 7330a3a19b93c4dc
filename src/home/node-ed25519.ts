import { createPrivateKey, createPublicKey, sign, verify, type KeyObject } from 'node:crypto';
import type { Ed25519 } from '../protocol/signing.js';

// The DER headers that make a raw Ed25519 key a PKCS#8 or SPKI one (RFC 8410).
const PKCS8_HEADER = Buffer.from('302e020100300506032b657004220420', 'hex');
const SPKI_HEADER = Buffer.from('302a300506032b6570032100', 'hex');

/** Importing a key costs several times a signature, so each is imported once. */
function importer(load: (raw: Uint8Array) => KeyObject): (raw: Uint8Array) => KeyObject {
  const imported = new WeakMap<Uint8Array, KeyObject>();
  return (raw) => {
    const key = imported.get(raw) ?? load(raw);
    imported.set(raw, key);
    return key;
  };
}

const secretOf = importer((raw) => createPrivateKey({ key: Buffer.concat([PKCS8_HEADER, raw]), format: 'der', type: 'pkcs8' }));
const publicOf = importer((raw) => createPublicKey({ key: Buffer.concat([SPKI_HEADER, raw]), format: 'der', type: 'spki' }));

/** Some fifteen times faster than the portable implementation, with the same signatures. */
export const nodeEd25519 = {
  publicKey: (secretKey): Uint8Array => Buffer.from(secretOf(secretKey).export({ format: 'jwk' }).x ?? '', 'base64url'),
  sign: (data, secretKey): Uint8Array => sign(null, data, secretOf(secretKey)),
  verify: (signature, data, publicKey): boolean => verify(null, data, publicOf(publicKey), signature),
} satisfies Ed25519;

/** Checks that follow each other more closely than this are a stream. */
const STREAM_GAP_MS = 0.7;
let lastCheckAt = -Infinity;

/** Verifies a stream of signatures on Node's thread pool, which is slower for one and quicker for many. */
export const pooledEd25519: Ed25519 = {
  ...nodeEd25519,
  verify(signature, data, publicKey) {
    const gap = performance.now() - lastCheckAt;
    lastCheckAt = performance.now();
    if (gap > STREAM_GAP_MS) return nodeEd25519.verify(signature, data, publicKey);
    return new Promise((resolve) => verify(null, data, publicOf(publicKey), signature, (error, isGood) => resolve(!error && isGood)));
  },
};

import { getPublicKeyAsync, signAsync, verifyAsync } from '@noble/ed25519';
import type { Ed25519 } from './signing.js';

export const portableEd25519: Ed25519 = {
  publicKey: (secretKey) => getPublicKeyAsync(secretKey),
  sign: (data, secretKey) => signAsync(data, secretKey),
  // RFC 8032's strict rules, as in node:crypto; the default accepts more encodings.
  verify: (signature, data, publicKey) => verifyAsync(signature, data, publicKey, { zip215: false }),
};

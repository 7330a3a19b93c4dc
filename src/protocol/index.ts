// `agx-bus/protocol`: the wire format, with no Node imports.
import type { Envelope } from './envelope.js';
import { portableEd25519 } from './portable-ed25519.js';
import { signWith, verifyWith } from './signing.js';

export { buildEnvelope, chat, type Envelope, type EnvelopeFields, type Kind } from './envelope.js';
export { AgxError, type ErrorCode } from './errors.js';
export { formatLine, parseLine } from './line.js';

/** `secretKey` is 32 random bytes. */
export async function publicKeyOf(secretKey: Uint8Array): Promise<Uint8Array> {
  return portableEd25519.publicKey(secretKey);
}

export function signEnvelope(envelope: Envelope, secretKey: Uint8Array): Promise<Envelope> {
  return signWith(portableEd25519, envelope, secretKey);
}

/** Checks the signature alone: whose key it is, and whether the id is new, is the caller's to know. */
export function verifyEnvelope(envelope: Envelope, publicKey: Uint8Array): Promise<boolean> {
  return verifyWith(portableEd25519, envelope, publicKey);
}

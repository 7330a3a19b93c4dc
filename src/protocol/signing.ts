import canonicalize from 'canonicalize';
import type { Envelope } from './envelope.js';

/** Keeps a signature made for one purpose or version from serving another. */
const MESSAGE_TAG = 'agx-message-v1';

/** Ed25519 over raw bytes. The secret key is the 32-byte seed of RFC 8032. */
export interface Ed25519 {
  publicKey(secretKey: Uint8Array): Uint8Array | Promise<Uint8Array>;
  sign(data: Uint8Array, secretKey: Uint8Array): Uint8Array | Promise<Uint8Array>;
  verify(signature: Uint8Array, data: Uint8Array, publicKey: Uint8Array): boolean | Promise<boolean>;
}

export function toBase64Url(bytes: Uint8Array): string {
  return btoa(String.fromCharCode(...bytes)).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
}

/** Undefined unless `text` is the one spelling of exactly `length` bytes. */
function fromBase64Url(text: string, length: number): Uint8Array | undefined {
  if (!/^[\w-]*$/.test(text) || text.length !== Math.ceil((length * 4) / 3)) return undefined;
  const binary = atob(text.replaceAll('-', '+').replaceAll('_', '/'));
  const bytes = new Uint8Array(length).map((_, index) => binary.charCodeAt(index));
  return toBase64Url(bytes) === text ? bytes : undefined;
}

const encoder = new TextEncoder();

/** The tag, a newline, and the RFC 8785 form of every field but `sig`. */
export function signedBytes(value: { sig?: string }, tag = MESSAGE_TAG): Uint8Array {
  return encoder.encode(`${tag}\n${canonicalize({ ...value, sig: undefined })}`);
}

export async function signWith(ed25519: Ed25519, envelope: Envelope, secretKey: Uint8Array): Promise<Envelope> {
  return { ...envelope, sig: toBase64Url(await ed25519.sign(signedBytes(envelope), secretKey)) };
}

export async function verifyWith(ed25519: Ed25519, value: { sig?: string }, publicKey: Uint8Array, tag?: string): Promise<boolean> {
  const signature = fromBase64Url(value.sig ?? '', 64);
  try {
    return signature !== undefined && (await ed25519.verify(signature, signedBytes(value, tag), publicKey));
  } catch {
    // A key that is no curve point, or a value with no canonical form, verifies nothing.
    return false;
  }
}

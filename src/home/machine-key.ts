import { createHash, randomBytes } from 'node:crypto';
import * as z from 'zod/mini';
import { signedBytes, toBase64Url } from '../protocol/signing.js';
import { readRecord, writeRecord } from './files.js';
import type { Home } from './home.js';
import { nodeEd25519 } from './node-ed25519.js';

export const keySchema = z.string().check(z.regex(/^[\w-]{43}$/));
const keyFileSchema = z.object({ secret: keySchema });

export function fingerprint(publicKey: string): string {
  return `SHA256:${createHash('sha256').update(Buffer.from(publicKey, 'base64url')).digest('base64').replace(/=+$/, '')}`;
}

/** The machine's Ed25519 key, made on first use. */
export class MachineKey {
  readonly publicKey: string;

  private constructor(readonly secretKey: Uint8Array) {
    this.publicKey = toBase64Url(nodeEd25519.publicKey(secretKey));
  }

  static find(home: Home): MachineKey | undefined {
    const stored = readRecord(home.path('key.json'), keyFileSchema);
    return stored && new MachineKey(Buffer.from(stored.secret, 'base64url'));
  }

  static generate(): MachineKey {
    return new MachineKey(randomBytes(32));
  }

  static load(home: Home): MachineKey {
    return MachineKey.find(home) ?? MachineKey.generate().keep(home);
  }

  /** Exclusive, then read back: first commands that race all end up with the winner's key. */
  keep(home: Home): MachineKey {
    writeRecord(home.path('key.json'), { secret: toBase64Url(this.secretKey) }, { exclusive: true });
    return MachineKey.load(home);
  }

  sign<T extends object>(value: T, tag?: string): T & { sig: string } {
    return { ...value, sig: toBase64Url(nodeEd25519.sign(signedBytes(value, tag), this.secretKey)) };
  }
}

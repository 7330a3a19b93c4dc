import fc from 'fast-check';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { nodeEd25519 } from '../../src/home/node-ed25519.ts';
import { formatLine, parseLine } from '../../src/protocol/line.ts';
import { portableEd25519 } from '../../src/protocol/portable-ed25519.ts';
import { signedBytes, signWith, verifyWith } from '../../src/protocol/signing.ts';
import { anyText, envelope } from '../support/envelopes.js';

const bytes = (hex) => Uint8Array.from(Buffer.from(hex, 'hex'));
const hex = (data) => Buffer.from(data).toString('hex');

// RFC 8032, section 7.1, tests 1 and 2: secret key, public key, message, signature.
const RFC_8032 = [
  ['9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60', 'd75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a', '', 'e5564300c360ac729086e2cc806e828a84877f1eb8e5d974d873e065224901555fb8821590a33bacc61e39701cf9b46bd25bf5f0595bbe24655141438e7a100b'],
  ['4ccd089b28ff96da9db6c346ec114e0f5b8a319f35aba624da8cf6ed4fb8a6fb', '3d4017c3e843895a92b70aa74d1b7ebc9c982ccf2ec4968cc0cd55f12af4660c', '72', '92a009a9f0d4cab8720e820b5f642540a2b27b5416503f8fb3762223ebdb69da085ac1e43e15996e458f3613d0f11d8c387b2eaeb4302aeeb00d291612bb0c00'],
];
const [secret, publicKey] = RFC_8032[0].map(bytes);

describe.each([['node:crypto', nodeEd25519], ['noble', portableEd25519]])('%s', (_, ed25519) => {
  test.each(RFC_8032)('matches RFC 8032 for %s', async (secretKey, expectedKey, message, signature) => {
    expect(hex(await ed25519.publicKey(bytes(secretKey)))).toBe(expectedKey);
    expect(hex(await ed25519.sign(bytes(message), bytes(secretKey)))).toBe(signature);
    expect(await ed25519.verify(bytes(signature), bytes(message), bytes(expectedKey))).toBe(true);
  });

  test('makes the vectors in docs/protocol.md', async () => {
    const page = readFileSync('docs/protocol.md', 'utf8').split('## Test vectors')[1];
    const lines = page.match(/^@@RZ:.*/gm);
    expect(lines).toHaveLength(2);
    for (const line of lines) {
      expect(formatLine(await signWith(ed25519, parseLine(line), secret))).toBe(line);
      expect(page).toContain(Buffer.from(signedBytes(parseLine(line))).toString());
    }
  });
});

test('both implementations make the same signatures', async () => {
  await fc.assert(
    fc.asyncProperty(anyText, fc.uint8Array({ minLength: 32, maxLength: 32 }), async (text, key) => {
      const unsigned = envelope(text);
      const signed = await signWith(nodeEd25519, unsigned, key);
      expect(await signWith(portableEd25519, unsigned, key)).toEqual(signed);
      expect(await verifyWith(portableEd25519, signed, nodeEd25519.publicKey(key))).toBe(true);
    }),
    { numRuns: 25 },
  );
});

test('any changed byte of a signed line fails', async () => {
  const holds = async (line) => {
    try {
      return await verifyWith(nodeEd25519, parseLine(new TextDecoder('utf-8', { fatal: true }).decode(line)), publicKey);
    } catch {
      return false;
    }
  };
  await fc.assert(
    fc.asyncProperty(fc.string({ unit: 'grapheme' }), fc.nat(), fc.integer({ min: 1, max: 255 }), async (text, position, flip) => {
      const fields = { id: 'k3v9k3v9k3v9k3v9', ts: 1774488000000, subject: 'title', ref: 'abc', hops: 3, future: { field: [1] } };
      const line = Buffer.from(formatLine(await signWith(nodeEd25519, envelope(text, fields), secret)));
      expect(await holds(line)).toBe(true);
      line[position % line.length] ^= flip;
      expect(await holds(line)).toBe(false);
    }),
    { numRuns: 1500 },
  );
});

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeLine, formatLine, parseLine } from '../../src/protocol/line.ts';
import { byteLength, typedLine } from '../../src/protocol/typed-line.ts';
import { anyText, envelope } from '../support/envelopes.js';

test('any text comes back exact from the wire line', () => {
  fc.assert(
    fc.property(anyText, (text) => {
      const line = Buffer.from(formatLine(envelope(text))).toString();
      expect(line).not.toMatch(/[\r\n]/);
      expect(parseLine(line).kind.body.text).toBe(text);
    }),
  );
});

test('any text comes back exact from the typed line, which holds nothing that a program acts on', () => {
  fc.assert(
    fc.property(anyText, fc.boolean(), (text, mayBeShell) => {
      const { line, notice } = typedLine(envelope(text), { mayBeShell, maxBytes: 8192 });
      expect(notice).toBe(false);
      expect(line.slice(5)).not.toMatch(mayBeShell ? /[@$`!\p{C}\p{M}\p{Zl}]/u : /[@$\p{C}\p{M}\p{Zl}]/u);
      expect(decodeLine(Buffer.from(line).toString().normalize('NFC')).kind.body.text).toBe(text);
    }),
  );
});

test('a line that is too long becomes a notice that fits the smallest line limit', () => {
  const name = 'n'.repeat(64);
  fc.assert(
    fc.property(anyText, (text) => {
      const long = envelope(`${text}x`.repeat(1100), { from: name, to: name, machine: name, subject: '\u200b'.repeat(200) });
      const { line, notice } = typedLine(long, { mayBeShell: true, maxBytes: 1022, redelivered: true });
      expect(notice).toBe(true);
      expect(byteLength(line)).toBeLessThanOrEqual(1022);
      expect(decodeLine(line)).toMatchObject({ id: long.id, more: `agx read ${long.id}`, redelivered: true });
    }),
    { numRuns: 40 },
  );
});

test('CJK and emoji are typed as they are, and the signature is left out', () => {
  const { line } = typedLine({ ...envelope('日本語 😀'), sig: 'x' }, { mayBeShell: true, maxBytes: 8192 });
  expect(line).toContain('日本語 😀');
  expect(line).not.toContain('sig');
});

test.each([
  ['not JSON', 'hello', /not JSON/],
  ['a bad name', formatLine({ ...envelope('x'), from: 'a b' }), /from: use 1 to 64/],
  ['a chat with no text', formatLine({ ...envelope('x'), kind: { kind: 'chat' } }), /needs kind.body.text/],
  ['a later version', formatLine({ ...envelope('x'), v: 2 }), /v: expected 1/],
  ['deep nesting', `${'['.repeat(5000)}${']'.repeat(5000)}`, /nested deeper/],
])('refuses %s', (_, line, cause) => {
  expect(() => parseLine(line)).toThrow(cause);
});

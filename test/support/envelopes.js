import fc from 'fast-check';
import { buildEnvelope, chat } from '../../src/protocol/envelope.ts';

const AWKWARD = ['\0', '\x1b[201~', '\r', '\n', '"', '\\', '\\u0040', '$', '`', '!', '@', '\x7f', '\x9b', '\u0301', '\u200b', '\u2028', '\u212b', '\ud800', '\u{e0041}', '\u1100\u1161'];

export const anyText = fc.string({ unit: fc.oneof(fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }), fc.constantFrom(...AWKWARD), fc.string({ unit: 'grapheme', maxLength: 2 })), maxLength: 60 });

export function envelope(text, fields = {}) {
  return buildEnvelope({ from: 'lead', to: 'worker', machine: 'laptop', kind: chat(text), ...fields });
}

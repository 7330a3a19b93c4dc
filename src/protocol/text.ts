import { AgxError } from './errors.js';
import { byteLength } from './typed-line.js';

function encodingOf(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  return 'utf-8';
}

/** The text of a file, the same however an editor saved it: no byte-order mark, LF line endings, no final one. */
export function decodeText(bytes: Uint8Array, source: string): string {
  const encoding = encodingOf(bytes);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new AgxError('invalid', `${source} is not valid ${encoding.toUpperCase()} text (binary, or a legacy code page): save it as UTF-8`);
  }
  if (text.includes('\0')) {
    throw new AgxError('invalid', `${source} is not text: it has NUL bytes (binary, or UTF-16 with no byte-order mark): save it as UTF-8`);
  }
  return text.replace(/\r\n?/g, '\n').replace(/\n$/, '');
}

export function tooLarge(limit: number): AgxError {
  const size = limit % 1024 === 0 ? `${limit / 1024} KB` : `${limit} bytes`;
  return new AgxError('refused', `the text is too large: the limit is ${size}. Send a path or a summary instead`);
}

export function checkText(text: string, limit: number): void {
  if (typeof text !== 'string' || text.trim() === '') throw new AgxError('invalid', 'the text is empty: there is nothing to send');
  if (text.length * 3 > limit && byteLength(text) > limit) throw tooLarge(limit);
}

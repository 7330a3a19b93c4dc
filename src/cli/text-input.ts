import { createReadStream } from 'node:fs';
import { resolve } from 'node:path';
import { AgxError, hasCode, messageOf } from '../protocol/errors.js';
import { decodeText, tooLarge } from '../protocol/text.js';
import type { Io } from './io.js';

/** Stops early, so that an endless stream is refused at once. UTF-16 with CRLF takes four bytes for one of the message's. */
export async function readText(source: AsyncIterable<Uint8Array>, name: string, limit: number): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of source) {
    chunks.push(chunk);
    if ((size += chunk.length) > limit * 4 + 6) throw tooLarge(limit);
  }
  return decodeText(Buffer.concat(chunks), name);
}

async function readFile(io: Io, file: string, limit: number): Promise<string> {
  try {
    return await readText(createReadStream(resolve(io.cwd, file)), file, limit);
  } catch (error) {
    if (error instanceof AgxError) throw error;
    const why = hasCode(error, 'ENOENT') ? 'no such file' : hasCode(error, 'EISDIR') ? 'it is a directory' : messageOf(error);
    throw new AgxError('invalid', `cannot read ${file}: ${why}`);
  }
}

/** A message's text: the arguments, else the file, else stdin. */
export async function textFrom(io: Io, words: string[], file: string | undefined, limit: number): Promise<string> {
  const dash = words.length === 1 && words[0] === '-';
  if (words.length > 0 && file !== undefined) throw new AgxError('invalid', 'give the text as an argument or with --file, not both');
  if (words.length > 0 && !dash) return words.join(' ');
  if (file !== undefined && file !== '-') return readFile(io, file, limit);
  const stdin = await io.stdin(dash || file === '-');
  if (!stdin) throw new AgxError('invalid', 'there is no text to send: give it as an argument, with --file, or on stdin');
  return readText(stdin, 'stdin', limit);
}

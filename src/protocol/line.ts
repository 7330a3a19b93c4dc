import { checkEnvelope, type Envelope } from './envelope.js';
import { AgxError } from './errors.js';

export const PREFIX = '@@RZ:';

/** The wire form: one line, with no line ending. */
export function formatLine(envelope: Envelope): string {
  return PREFIX + JSON.stringify(envelope);
}

/** The JSON value of a line, with or without the prefix. */
export function decodeLine(line: string): unknown {
  try {
    return JSON.parse(line.startsWith(PREFIX) ? line.slice(PREFIX.length) : line);
  } catch {
    throw new AgxError('invalid', 'malformed message: not JSON');
  }
}

/** Checks the shape only; `verifyEnvelope` checks the signature. */
export function parseLine(line: string): Envelope {
  return checkEnvelope(decodeLine(line));
}

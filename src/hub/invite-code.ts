import { createHash } from 'node:crypto';
import { AgxError } from '../protocol/errors.js';
import { formatAddress, parseAddress, type Address } from './address.js';

const TAG = 'agx1';
export const SECRET_BYTES = 32;
const PIN_BYTES = 32;
const CHECK_BYTES = 4;

export interface Invite {
  /** The key of a login that can do nothing but join. */
  secret: Buffer;
  /** The SHA-256 of the hub's certificate. */
  pin: Buffer;
  address: Address;
}

function check(body: Uint8Array): Buffer {
  return createHash('sha256').update(body).digest().subarray(0, CHECK_BYTES);
}

export function formatInvite({ secret, pin, address }: Invite): string {
  const body = Buffer.concat([secret, pin, Buffer.from(formatAddress(address))]);
  return TAG + Buffer.concat([body, check(body)]).toString('base64url');
}

/** Takes the code as it comes out of a chat or a mail: wrapped, quoted, or with the command before it. No error repeats it. */
export function parseInvite(text: string): Invite {
  const code = text.replace(/[\s\\'"`>\u200b-\u200d]/g, '').replace(/^\$?agxjoin/, '');
  if (/^agx[2-9]/.test(code)) throw new AgxError('refused', 'that invite code is from a newer agx: upgrade agx');
  if (!code.startsWith(TAG)) throw new AgxError('invalid', `that is not an invite code, or its start is cut off: one starts with ${TAG}, and agx invite prints it`);
  const bytes = Buffer.from(code.slice(TAG.length), 'base64url');
  const body = bytes.subarray(0, -CHECK_BYTES);
  if (!check(body).equals(bytes.subarray(-CHECK_BYTES))) throw new AgxError('invalid', 'the invite code is cut short or damaged: copy all of it again');
  const pinEnd = SECRET_BYTES + PIN_BYTES;
  return { secret: body.subarray(0, SECRET_BYTES), pin: body.subarray(SECRET_BYTES, pinEnd), address: parseAddress(body.subarray(pinEnd).toString()) };
}

import { API, ignoring } from '../hub/failures.js';
import type { Hub } from '../hub/hub.js';
import { mailSubject } from '../hub/layout.js';
import type { Envelope } from '../protocol/envelope.js';
import { AgxError } from '../protocol/errors.js';
import { formatLine } from '../protocol/line.js';

/** Headers count towards a server's maximum payload, and a publish over it closes the connection. */
const HEADER_ROOM = 128;

export function checkPayload(hub: Hub, data: Uint8Array): void {
  const limit = (hub.nc.info?.max_payload ?? Infinity) - HEADER_ROOM;
  if (data.length > limit) {
    throw new AgxError('refused', `the message is too large for this hub: ${data.length} bytes, and its limit is ${limit}. Send less, or raise the server's max_payload`);
  }
}

/** Stores `data` unless the subject has a message already. */
export async function publishOnce(hub: Hub, subject: string, data: Uint8Array): Promise<void> {
  checkPayload(hub, data);
  await hub.js.publish(subject, data, { expect: { lastSubjectSequence: 0 } }).catch(ignoring(API.wrongLastSequence));
}

/** Resolves once the hub has the message. Its subject holds its id, so a retry can never store it twice. */
export function publish(hub: Hub, envelope: Envelope): Promise<void> {
  return publishOnce(hub, mailSubject(envelope), Buffer.from(formatLine(envelope)));
}

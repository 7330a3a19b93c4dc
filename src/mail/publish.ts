import { API, isApiError } from '../hub/failures.js';
import type { Hub } from '../hub/hub.js';
import { mailSubject } from '../hub/layout.js';
import type { Envelope } from '../protocol/envelope.js';
import { AgxError } from '../protocol/errors.js';
import { formatLine } from '../protocol/line.js';

/** Headers count towards a server's maximum payload, and a publish over it closes the connection. */
const HEADER_ROOM = 128;

/**
 * Resolves once the hub has the message on disk, with whether this call stored it. Its subject holds its id
 * and must be unused, so a retry can never store it twice.
 */
export async function publish(hub: Hub, envelope: Envelope): Promise<boolean> {
  const data = Buffer.from(formatLine(envelope));
  const limit = (hub.nc.info?.max_payload ?? Infinity) - HEADER_ROOM;
  if (data.length > limit) {
    throw new AgxError('refused', `the message is too large for this hub: ${data.length} bytes, and its limit is ${limit}. Send less, or raise the server's max_payload`);
  }
  try {
    await hub.js.publish(mailSubject(envelope), data, { expect: { lastSubjectSequence: 0 } });
    return true;
  } catch (error) {
    if (isApiError(error, API.wrongLastSequence)) return false;
    throw error;
  }
}

import type { Hub } from '../hub/hub.js';
import { MAIL_STREAM, mailFilter, type MailAddress } from '../hub/layout.js';
import { getStored, type Stored } from '../hub/streams.js';

/** The first stored message with this id after `afterSeq`. Replays and forgeries can put several under one id. */
export function nextCopy(hub: Hub, address: Partial<MailAddress> & { id: string }, afterSeq = 0): Promise<Stored | undefined> {
  return getStored(hub, MAIL_STREAM, { seq: afterSeq + 1, next_by_subj: mailFilter(address) });
}

// Every subject, stream, bucket and consumer name that agx uses. docs/storage.md explains them.
import { ID_LENGTH, type Envelope } from '../protocol/envelope.js';
import { nameOfToken, nameToken } from '../protocol/names.js';

export const LAYOUT_VERSION = 1;
export const MAIL_STREAM = 'AGX_MAIL';
export const ALL_MAIL = 'agx.mail.>';

export const BUCKETS = {
  machines: 'agx_machines',
  names: 'agx_names',
  presence: 'agx_presence',
  receipts: 'agx_receipts',
} as const;
export type BucketName = keyof typeof BUCKETS;

export function bucketStream(bucket: BucketName): string {
  return `KV_${BUCKETS[bucket]}`;
}

export function bucketSubject(bucket: BucketName, key: string): string {
  return `$KV.${BUCKETS[bucket]}.${key}`;
}

/** The start of an id is a token of its own, so that a prefix is found without listing a mailbox. */
const ID_HEAD = 2;

export interface MailAddress {
  to: string;
  id: string;
  from: string;
  thread: string;
}

/** The subjects of the mail that matches every given part. `id` may be a prefix, which may match too much. */
export function mailFilter({ to, id = '', from, thread }: Partial<MailAddress>): string {
  const head = id.length >= ID_HEAD ? id.slice(0, ID_HEAD) : '*';
  const rest = id.length === ID_LENGTH ? id.slice(ID_HEAD) : '*';
  const tokens = [to ? nameToken(to) : '*', head, rest, from ? nameToken(from) : '*', thread ?? '*'];
  return `agx.mail.${tokens.join('.').replace(/(^|\.)\*(\.\*)*$/, '$1>')}`;
}

export function mailSubject({ to, id, from, thread = id }: Envelope): string {
  return mailFilter({ to, id, from, thread });
}

export function parseMailSubject(subject: string): MailAddress {
  const [, , to = '', head = '', rest = '', from = '', thread = ''] = subject.split('.');
  return { to: nameOfToken(to), id: head + rest, from: nameOfToken(from), thread };
}

export function mailboxConsumer(name: string): string {
  return `box_${nameToken(name)}`;
}

/** `kind` and `seq` may be wildcards, and so may `name` when it is undefined. */
export function receiptKey(epoch: string, kind: string, name: string | undefined, seq: number | '*'): string {
  return `${epoch}.${kind}.${name === undefined ? '*' : nameToken(name)}.${seq}`;
}

export function parseReceiptSubject(subject: string): { kind: string; name: string; seq: number } {
  const [kind = '', name = '', seq] = subject.split('.').slice(-3);
  return { kind, name: nameOfToken(name), seq: Number(seq) };
}

export function presenceKey(kind: 'agent' | 'clock', name: string): string {
  return `${kind}.${nameToken(name)}`;
}

/** A running agent answers here with its state. */
export function liveSubject(name: string): string {
  return `agx.live.${nameToken(name)}`;
}

/** An agent says here that its state has changed. With no name, the subject of all of them. */
export function newsSubject(name?: string): string {
  return `agx.news.${name === undefined ? '*' : nameToken(name)}`;
}

/** Another machine asks for an agent's terminal here, and then each direction of that channel has its own subject. */
export function controlSubject(name: string, channel?: { nonce: string; from: 'agent' | 'viewer' }): string {
  return `agx.control.${nameToken(name)}${channel ? `.${channel.nonce}.${channel.from}` : ''}`;
}

/** A sender that is waiting for the reply to `id` answers here. */
export function askingSubject(id: string): string {
  return `agx.asking.${id}`;
}

/** As a hub's address, names the managed hub on a machine that would use another. */
export const MANAGED = 'managed';
/** The name in an open hub's certificate. */
export const SERVER_NAME = 'hub.agx.invalid';
/** Where the answers to requests go. An answer to any other subject could be made to act with the answerer's rights. */
export const INBOX_PREFIX = '_INBOX.';

/** The hub's machine answers the holder of an invite here. */
export function joinSubject(nkey: string): string {
  return `agx.join.${nkey}`;
}

export function joinInbox(nkey: string): string {
  return `agx.joined.${nkey}`;
}

export function contactKey(label: string): string {
  return `${nameToken(label)}.seen`;
}

/** All that a member may publish to. It can neither create, change, purge nor delete a stream, nor replace another machine's key. */
export function memberSubjects(label: string): string[] {
  const shared = (['names', 'presence', 'receipts'] as const).map((bucket) => bucketSubject(bucket, '>'));
  const own = [nameToken(label), contactKey(label)].map((key) => bucketSubject('machines', key));
  const api = ['INFO', 'STREAM.INFO.*', 'STREAM.MSG.GET.*', 'CONSUMER.>'].map((call) => `$JS.API.${call}`);
  return [ALL_MAIL, 'agx.live.>', 'agx.news.>', 'agx.asking.>', 'agx.control.>', `${INBOX_PREFIX}>`, '$JS.ACK.>', ...shared, ...own, ...api];
}

/** rz 1.2's own layout, which agx touches only to exchange mail with it. */
export const RZ = {
  bucket: 'rz-agents',
  registryStream: 'KV_rz-agents',
  registrySubject: (key: string): string => `$KV.rz-agents.${key}`,
  subject: (name: string): string => `agent.${name}`,
  stream: (name: string): string => `RZ_${name.replace(/[.-]/g, '_')}`,
  consumer: (name: string): string => `rz_${name.replaceAll('.', '_')}`,
};

/** Where bytes from rz that are no message are kept, so that the log shows them as rejected. */
export function unreadableSubject(to: string, id: string): string {
  return mailFilter({ to, id, from: 'rz', thread: id });
}

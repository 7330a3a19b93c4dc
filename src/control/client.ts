import type { Session } from '../client/session.js';
import { AgxError } from '../protocol/errors.js';
import { validate } from '../protocol/validate.js';
import type { Channel } from './channel.js';
import { inspectionSchema, type Inspection, type Request } from './frames.js';
import { dialSocket, socketPath } from './socket.js';

export async function openControl(session: Session, name: string, request: Request): Promise<Channel> {
  const local = await dialSocket(socketPath(session.home, name));
  if (!local) throw new AgxError('not_found', `${name} has no terminal on this machine: agx ps shows who is online`);
  local.send({ request });
  return local;
}

export async function inspect(session: Session, name: string): Promise<Inspection> {
  return validate(inspectionSchema, await (await openControl(session, name, { op: 'inspect' })).result(), `the answer of ${name}`);
}

// An agent's private socket: one line of JSON for each frame. Only its OS user can reach it.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { lstatSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { makePrivateDir } from '../home/files.js';
import type { Home } from '../home/home.js';
import { AgxError } from '../protocol/errors.js';
import { tryParseJson } from '../protocol/validate.js';
import { answerRequest, Channel, type Handlers } from './channel.js';
import { frameSchema } from './frames.js';

/** macOS allows 104 bytes, and Linux 108. */
const MAX_PATH_BYTES = 100;

export function socketPath(home: Home, name: string): string {
  const path = home.agentPath(name, 'sock');
  if (Buffer.byteLength(path) <= MAX_PATH_BYTES) return path;
  const dir = `/tmp/agx-${process.getuid?.() ?? 0}`;
  makePrivateDir(dir);
  const { uid, mode } = lstatSync(dir);
  if (uid !== process.getuid?.() || mode & 0o077) throw new AgxError('refused', `${dir} is not private to you: remove it, or use a shorter AGX_HOME`);
  return join(dir, createHash('sha256').update(path).digest('hex').slice(0, 32));
}

function overSocket(socket: Socket): Channel {
  const channel = new Channel({ send: (frame) => socket.write(`${JSON.stringify(frame)}\n`), backlog: () => socket.writableLength, end: () => socket.end() });
  socket.on('error', () => undefined).on('close', () => channel.close());
  createInterface({ input: socket, crlfDelay: Infinity }).on('error', () => undefined).on('line', (line) => channel.receive(tryParseJson(frameSchema, line) ?? {}));
  return channel;
}

/** Call only while holding the agent's lock. Returns the way to stop. */
export async function listenOnSocket(path: string, handlers: Handlers): Promise<() => void> {
  const server = createServer((socket) => {
    const channel = overSocket(socket);
    void channel.next().then((frame) => answerRequest(handlers, frame?.request, channel));
  });
  rmSync(path, { force: true });
  await once(server.listen(path), 'listening');
  return () => server.close();
}

/** Undefined if no agent listens there. */
export function dialSocket(path: string): Promise<Channel | undefined> {
  const socket = connect(path);
  return once(socket, 'connect').then(() => overSocket(socket), () => undefined);
}

// The caller's half of a command that runs in the wrapper. It loads nothing that it can do without, not even a schema.
import { fstatSync, writeSync } from 'node:fs';
import type { Frame } from '../control/frames.js';

/** Those that end at once, and need nothing of this process but its stdin. */
const QUICK = ['send', 'reply', 'broadcast', 'emit', 'inbox', 'read', 'receipt', 'ps'];
const NOT_QUICK = /^(-f|--(file|follow|wait|confirm|hub))/;
/** A wrapper that is stopped, or stuck on its terminal, is passed over. */
const ACCEPT_MS = 500;

export function canRelay(command: string, args: string[]): boolean {
  return QUICK.includes(command) && !args.some((arg) => NOT_QUICK.test(arg));
}

/** Node takes milliseconds to build these streams, so that is left until they are needed. */
function terminal(name: 'stdout' | 'stderr'): { isTTY?: boolean; columns?: number } {
  return fstatSync(name === 'stdout' ? 1 : 2).isCharacterDevice() ? { isTTY: process[name].isTTY, columns: process[name].columns } : {};
}

function print(fd: number, text: string): void {
  for (let rest = Buffer.from(text); rest.length > 0; ) {
    try {
      rest = rest.subarray(writeSync(fd, rest));
    } catch (error) {
      // Anything but a full pipe means that the reader has all that it wants.
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') return;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

/** Resolves with the exit code, or with undefined if the wrapper did not take the command and nothing has been done. */
export async function relay(path: string, args: string[]): Promise<number | undefined> {
  const socket = (await import('node:net')).connect(path).setEncoding('utf8');
  const send = (frame: Frame): unknown => socket.write(`${JSON.stringify(frame)}\n`);
  let [started, pending, chunks] = [false, '', undefined as AsyncIterator<Buffer> | undefined];
  const timer = setTimeout(() => socket.destroy(), ACCEPT_MS);
  const sendInput = async (evenIfTerminal: boolean): Promise<void> => {
    if (!evenIfTerminal && process.stdin.isTTY) return void send({ eof: 'terminal' });
    chunks ??= process.stdin[Symbol.asyncIterator]();
    const next: IteratorResult<Buffer> = await chunks.next();
    send(next.done ? { eof: 'end' } : { input: next.value.toString('base64') });
  };
  send({ request: { op: 'command', args, env: process.env as Record<string, string>, stdout: terminal('stdout'), stderr: terminal('stderr') } });
  return new Promise((resolve) => {
    const take = ({ accepted, stdout, stderr, read, result }: Frame): void => {
      if (accepted) {
        clearTimeout(timer);
        started = true;
        send({ accepted });
      }
      if (stdout) print(1, stdout);
      if (stderr) print(2, stderr);
      if (read) sendInput(read.evenIfTerminal).catch(() => socket.destroy());
      if (typeof result !== 'number') return;
      started = false;
      resolve(result);
    };
    socket.on('error', () => undefined).on('data', (data: string) => {
      const lines = (pending + data).split('\n');
      pending = lines.pop() ?? '';
      for (const line of lines) take(JSON.parse(line) as Frame);
    });
    socket.on('close', () => {
      clearTimeout(timer);
      if (started) print(2, "agx: the agent's wrapper ended during this command, so it may or may not have been done: see agx log\n");
      resolve(started ? 1 : undefined);
    });
  });
}

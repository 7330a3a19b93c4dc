import { once } from 'node:events';
import type { Response } from 'express';

/** Keeps proxies from closing a quiet stream, and finds clients that are gone. */
const KEEP_ALIVE_MS = 15_000;

export type Emit = (event: { name?: string; id?: string; data: unknown }) => Promise<void>;

/** Starts server-sent events. Each `emit` waits for a slow client. */
export function openEventStream(response: Response, signal: AbortSignal): Emit {
  response.writeHead(200, { 'Content-Type': 'text/event-stream', 'Cache-Control': 'no-store' }).write('retry: 1000\n\n');
  const timer = setInterval(() => response.write(':\n\n'), KEEP_ALIVE_MS);
  response.once('close', () => clearInterval(timer));
  return async ({ name, id, data }) => {
    const fields = `${name ? `event: ${name}\n` : ''}${id ? `id: ${id}\n` : ''}data: ${JSON.stringify(data)}\n\n`;
    if (!response.write(fields)) await once(response, 'drain', { signal });
  };
}

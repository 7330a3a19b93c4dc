import { once } from 'node:events';
import { createServer, request as httpRequest } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect } from 'vitest';

/** A webhook service. `respond(call, response)` decides each answer; `calls` has every request. */
export async function startService(world, respond = (_, response) => response.end(), port = 0) {
  const calls = [];
  const server = createServer(async (request, response) => {
    const raw = await text(request);
    const call = { at: performance.now(), raw, headers: request.headers, body: JSON.parse(raw) };
    calls.push(call);
    respond(call, response);
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  world.defer(() => server.close().closeAllConnections());
  return { calls, url: `http://localhost:${server.address().port}/inbox`, texts: () => calls.map(({ body }) => body.text) };
}

/** Unlike `fetch`, lets a test set any header. */
export async function http(url, { body, headers, method = body === undefined ? 'GET' : 'POST' } = {}) {
  const request = httpRequest(url, { method, agent: false, headers: { ...(body !== undefined && { 'content-type': 'application/json' }), ...headers } });
  request.on('error', () => undefined).end(typeof body === 'object' ? JSON.stringify(body) : body);
  const [response] = await once(request, 'response');
  const raw = await text(response);
  return { status: response.statusCode, headers: response.headers, body: response.headers['content-type']?.includes('json') ? JSON.parse(raw) : raw };
}

/** Starts a command whose first line of JSON has its `url`. */
export async function startServer(machine, args, options) {
  const run = machine.start([...args, '--json'], options);
  await expect.poll(() => run.stdout || (run.child.exitCode !== null && run.stderr)).toContain('url');
  const { url } = JSON.parse(run.stdout);
  return Object.assign(run, { url, call: (path, request) => http(new URL(path, url), request) });
}

export function startBridge(machine, flags = [], options = {}) {
  return startServer(machine, ['bridge', '--name', 'api', '--port', '0', ...flags], options);
}

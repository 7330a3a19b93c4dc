import http from 'node:http';
import https from 'node:https';

export interface Answer {
  status: number;
  retryAfter?: string;
  /** Undefined if it was cut short or too long. */
  body?: string;
}

/** `node:http` rather than `fetch`, which takes several times as long per request. Redirects are not followed. */
export function post(url: URL, headers: Record<string, string>, body: string, limits: { timeoutMs: number; maxBodyBytes: number }): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const request = (url.protocol === 'https:' ? https : http).request(url, { method: 'POST', headers });
    const timer = setTimeout(() => request.destroy(Object.assign(new Error('timeout'), { code: 'timeout' })), limits.timeoutMs);
    let answered = false;
    request.on('close', () => clearTimeout(timer)).on('error', (error) => answered || reject(error));
    request.on('response', (response) => {
      // The status is the service's answer, whatever becomes of the body.
      answered = true;
      const chunks: Buffer[] = [];
      let size = 0;
      response.on('error', () => undefined).on('data', (chunk: Buffer) => ((size += chunk.length) > limits.maxBodyBytes ? response.destroy() : chunks.push(chunk)));
      response.on('close', () => {
        const whole = response.complete && size <= limits.maxBodyBytes;
        resolve({ status: response.statusCode ?? 0, retryAfter: response.headers['retry-after'], body: whole ? Buffer.concat(chunks).toString() : undefined });
      });
    });
    request.end(body);
  });
}

import { createHash, timingSafeEqual } from 'node:crypto';
import express, { type ErrorRequestHandler, type Request, type RequestHandler } from 'express';
import { rateLimit } from 'express-rate-limit';
import { exceedsNesting, MAX_NESTING } from '../protocol/envelope.js';
import { AgxError, messageOf, type ErrorCode } from '../protocol/errors.js';

export class HttpError extends Error {
  constructor(
    readonly status: number,
    readonly code: ErrorCode,
    message: string,
  ) {
    super(message);
  }
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

/** Keeps web pages out. A page cannot forge these headers, nor be served from this origin unless DNS lies, which `Host` shows. */
export function sameOrigin(loopbackOnly: boolean): RequestHandler {
  return ({ headers, method, path }, _response, next) => {
    const { host = '', origin } = headers;
    if (loopbackOnly && !isLoopback(host.replace(/:\d+$/, ''))) throw new HttpError(403, 'denied', 'foreign Host header: use localhost or 127.0.0.1');
    if (origin !== undefined && origin.replace(/^https?:\/\//, '') !== host) throw new HttpError(403, 'denied', 'foreign Origin: web pages may not use this server');
    // A page's plain GET, such as an image's, carries no Origin. A link to the front page is harmless.
    const crossSite = /^(cross|same)-site$/.test(String(headers['sec-fetch-site']));
    if (crossSite && !(method === 'GET' && path === '/')) throw new HttpError(403, 'denied', 'cross-site request: web pages may not use this server');
    next();
  };
}

export function sameSecret(given: string | undefined, secret: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return given !== undefined && timingSafeEqual(digest(given), digest(secret));
}

export function bearerOf(request: Request): string | undefined {
  return /^Bearer +(.+)$/i.exec(request.headers.authorization ?? '')?.[1];
}

export function bearerToken(token: string): RequestHandler {
  return (request, response, next) => {
    if (sameSecret(bearerOf(request), token)) return next();
    response.set('WWW-Authenticate', 'Bearer');
    throw new HttpError(401, 'denied', 'missing or wrong token: send the header "Authorization: Bearer <token>"');
  };
}

export function limitRate(perMinute: number): RequestHandler {
  const message = `rate limit exceeded: ${perMinute} requests a minute. Wait as Retry-After says, or raise --rate-limit`;
  return rateLimit({ windowMs: 60_000, limit: perMinute, validate: false, legacyHeaders: false, standardHeaders: true, handler: (_request, _response, next) => next(new HttpError(429, 'refused', message)) });
}

/** JSON's escapes can make a text six times its size, and other fields come with it. */
export function maxBodyBytes(maxTextBytes: number): number {
  return maxTextBytes * 6 + 4096;
}

export function jsonBody(maxTextBytes: number): RequestHandler[] {
  const requireType: RequestHandler = (request, _response, next) => {
    if (!request.is('application/json')) throw new HttpError(415, 'invalid', 'wrong content type: send a JSON body with "Content-Type: application/json"');
    next();
  };
  const checkDepth: RequestHandler = (request, _response, next) => {
    if (exceedsNesting(request.body)) throw new HttpError(400, 'invalid', `the body is nested deeper than ${MAX_NESTING} levels`);
    next();
  };
  return [requireType, express.json({ limit: maxBodyBytes(maxTextBytes), inflate: false }), checkDepth];
}

const STATUS_OF: Record<ErrorCode, number> = { invalid: 400, not_found: 404, refused: 409, failed: 502, denied: 503, unreachable: 503, timeout: 504 };

function toHttpError(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  if (error instanceof AgxError) return new HttpError(error.code === 'refused' && error.message.includes('too large') ? 413 : STATUS_OF[error.code], error.code, error.message);
  const { status, type } = error as { status?: number; type?: string };
  if (type === 'entity.parse.failed') return new HttpError(400, 'invalid', 'the body is not valid JSON');
  if (type === 'entity.too.large') return new HttpError(413, 'refused', 'the body is too large');
  return status !== undefined && status < 500 ? new HttpError(status, 'invalid', messageOf(error)) : new HttpError(500, 'failed', messageOf(error));
}

export const notFound: RequestHandler = ({ method, path }) => {
  throw new HttpError(404, 'not_found', `there is no ${method} ${path.slice(0, 100)}`);
};

export const jsonErrors: ErrorRequestHandler = (error, _request, response, _next) => {
  const { status, code, message } = toHttpError(error);
  if (response.headersSent) response.end();
  else response.status(status).json({ ok: false, error: message, code });
};

// The token in the printed URL is exchanged for a cookie, and everything that has data needs one of them.
import { randomBytes } from 'node:crypto';
import type { Request, RequestHandler } from 'express';
import { keptSecret } from '../home/files.js';
import type { Home } from '../home/home.js';
import { bearerOf, HttpError, sameSecret } from '../http/guards.js';

const TICKET_LIFE_MS = 60_000;

function newToken(): string {
  return randomBytes(24).toString('base64url');
}

export class Access {
  /** Kept, so that an open page carries on after a restart of the server. */
  readonly token: string;
  private ticket?: { value: string; until: number };

  constructor(home: Home) {
    this.token = keptSecret(home.path('web.json'), newToken);
  }

  /** For the browser's command line, which other users can read: good once, and briefly. */
  newTicket(): string {
    return (this.ticket = { value: newToken(), until: performance.now() + TICKET_LIFE_MS }).value;
  }

  /** Browsers share cookies among ports, so each server has its own name. */
  private cookieName(request: Request): string {
    return `agx_${request.socket.localPort}`;
  }

  admits(request: Request): boolean {
    const cookie = RegExp(`(?:^|; )${this.cookieName(request)}=([^;]*)`).exec(request.headers.cookie ?? '')?.[1];
    return sameSecret(cookie, this.token) || sameSecret(bearerOf(request), this.token);
  }

  /** Sets `response.locals.admitted`. */
  readonly exchange: RequestHandler = (request, response, next) => {
    const given = typeof request.query.token === 'string' ? request.query.token : undefined;
    const isTicket = this.ticket !== undefined && performance.now() < this.ticket.until && sameSecret(given, this.ticket.value);
    if (isTicket) this.ticket = undefined;
    const isGood = isTicket || sameSecret(given, this.token);
    if (isGood) response.cookie(this.cookieName(request), this.token, { httpOnly: true, sameSite: 'strict' });
    response.locals.admitted = isGood || this.admits(request);
    next();
  };

  readonly guard: RequestHandler = (request, _response, next) => {
    if (!this.admits(request)) throw new HttpError(401, 'denied', 'missing or wrong token: open the address that agx web printed');
    next();
  };
}

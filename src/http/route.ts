import type { Request, RequestHandler, Response, Router } from 'express';
import type * as z from 'zod/mini';
import { validate } from '../protocol/validate.js';

export interface Call<Input> {
  /** The body of a POST, or the query of a GET. */
  input: Input;
  request: Request;
  response: Response;
  /** Aborts when the client goes away. */
  signal: AbortSignal;
}

/** One definition serves the router and the OpenAPI document. */
export interface Route<Input = unknown> {
  method: 'get' | 'post';
  path: string;
  summary: string;
  input?: z.ZodMiniType<Input>;
  /** Absent for an event stream, which `handle` writes itself. */
  output?: z.ZodMiniType;
  handle(call: Call<Input>): Promise<unknown>;
}

export function route<Input>(definition: Route<Input>): Route {
  return definition;
}

export function mount(router: Router, routes: Route[], bodyParsers: RequestHandler[]): void {
  for (const entry of routes) {
    const { method, path, input: schema, output } = entry;
    router[method](path, ...(method === 'post' ? bodyParsers : []), async (request: Request, response: Response) => {
      const gone = new AbortController();
      response.once('close', () => response.writableFinished || gone.abort());
      const input = schema && validate(schema, method === 'post' ? request.body : request.query, 'bad request');
      const result = await entry.handle({ input, request, response, signal: gone.signal });
      if (output) response.json(result);
      else response.end();
    });
  }
}

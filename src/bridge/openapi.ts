import * as z from 'zod/mini';
import type { Route } from '../http/route.js';
import { errorSchema, messageSchema } from '../http/schemas.js';

function jsonSchema(schema: z.ZodMiniType): z.core.JSONSchema.BaseSchema {
  const { $schema, ...rest } = z.toJSONSchema(schema, { io: 'input' });
  return rest;
}

function json(schema: z.ZodMiniType): object {
  return { content: { 'application/json': { schema: jsonSchema(schema) } } };
}

function operation({ method, path, summary, input, output }: Route): object {
  const query = method === 'get' && input ? Object.entries(jsonSchema(input).properties ?? {}) : [];
  const header = method === 'post' ? 'Idempotency-Key' : output ? undefined : 'Last-Event-ID';
  return {
    summary,
    parameters: [
      ...[...path.matchAll(/:(\w+)/g)].map(([, name]) => ({ name, in: 'path', required: true, schema: { type: 'string' } })),
      ...query.map(([name, schema]) => ({ name, in: 'query', schema })),
      ...(header ? [{ name: header, in: 'header', schema: { type: 'string' } }] : []),
    ],
    requestBody: method === 'post' && input ? { required: true, ...json(input) } : undefined,
    responses: {
      200: { description: 'Done', ...(output ? json(output) : { content: { 'text/event-stream': {} } }) },
      default: { description: 'Not done', ...json(errorSchema) },
    },
  };
}

export function openApi(routes: Route[], needsToken: boolean): object {
  const webhook = { summary: 'A message for the service', requestBody: json(z.extend(messageSchema, { raw: z.string() })), responses: { '2XX': { description: 'Delivered' } } };
  return {
    openapi: '3.1.0',
    info: { title: 'agx bridge', version: '1' },
    paths: Object.fromEntries(routes.map((entry) => [entry.path.replace(/:(\w+)/g, '{$1}'), { [entry.method]: operation(entry) }])),
    webhooks: { message: { post: webhook } },
    components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
    security: needsToken ? [{ token: [] }] : [],
  };
}

import * as z from 'zod/mini';
import { AgxError } from './errors.js';

type Issue = z.core.$ZodIssue;

/** zod/mini carries no wording, which keeps the command small; this supplies it. */
function describe(issue: Issue): string {
  const where = issue.path.length > 0 ? `${issue.path.join('.')}: ` : '';
  if (issue.message !== 'Invalid input') return where + issue.message;
  switch (issue.code) {
    case 'invalid_type':
      return `${where}expected ${issue.expected}`;
    case 'invalid_value':
      return `${where}expected ${issue.values.map(String).join(' or ')}`;
    case 'too_big':
      return `${where}at most ${issue.maximum}`;
    case 'too_small':
      return `${where}at least ${issue.minimum}`;
    case 'unrecognized_keys':
      return `${where}unknown key ${issue.keys.join(', ')}`;
    default:
      return `${where}not valid`;
  }
}

/** Parses `value`, or throws an `invalid` error that starts with `what`. */
export function validate<T>(schema: z.ZodMiniType<T>, value: unknown, what: string): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  throw new AgxError('invalid', `${what}: ${result.error.issues.slice(0, 3).map(describe).join('; ')}`);
}

/** For JSON that others wrote, where a bad record is skipped rather than reported. */
export function tryParseJson<T>(schema: z.ZodMiniType<T>, json: string): T | undefined {
  try {
    return schema.safeParse(JSON.parse(json)).data;
  } catch {
    return undefined;
  }
}

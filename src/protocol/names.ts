import * as z from 'zod/mini';
import { AgxError } from './errors.js';

const NAME = /^[A-Za-z0-9._-]{1,64}$/;
const NAME_RULE = 'use 1 to 64 letters, digits, "-", "_" or "."';

export const nameSchema = z.string().check(z.regex(NAME, NAME_RULE));

export function isName(value: string): boolean {
  return NAME.test(value);
}

/** `@tag`: mail that waits for any one agent with that tag. */
export function isPool(to: string): boolean {
  return to.startsWith('@') && isName(to.slice(1));
}

export const mailboxSchema = z.string().check(z.refine((to) => isName(to) || isPool(to), NAME_RULE));

/** Names are case-insensitive, so they are stored and compared in lower case. */
export function parseName(value: string, what = 'name'): string {
  if (typeof value === 'string' && isName(value)) return value.toLowerCase();
  throw new AgxError('invalid', `${JSON.stringify(String(value).slice(0, 80))} is not a valid ${what}: ${NAME_RULE}`);
}

/** The tag in `@tag`, or undefined for a name. Throws for what is neither. */
export function tagIn(to: string): string | undefined {
  return to.startsWith('@') ? parseName(to.slice(1), 'tag') : void parseName(to);
}

/** The nearest valid name to a host or user name. */
export function nameFrom(value: string, fallback: string): string {
  return value.toLowerCase().replace(/[^a-z0-9._-]+/g, '-').replace(/^-+|-+$/g, '').slice(0, 30) || fallback;
}

/** A name as one subject token or file name: a dot would split the one and could climb out of the other. */
export function nameToken(name: string): string {
  return name.toLowerCase().replaceAll('.', '=');
}

export function nameOfToken(token: string): string {
  return token.replaceAll('=', '.');
}

export function parseAllowList(entries: readonly string[]): string[] {
  return entries.map((entry) => {
    const at = entry.indexOf('@');
    if (at < 0) return parseName(entry);
    return `${parseName(entry.slice(0, at))}@${parseName(entry.slice(at + 1), 'machine')}`;
  });
}

/** No list admits everyone. */
export function admits(allow: readonly string[] | undefined, from: string, machine: string): boolean {
  return !allow || allow.includes(from) || allow.includes(`${from}@${machine}`);
}

// What a joining machine and the hub's machine say to each other. Both keys are public halves.
import * as z from 'zod/mini';
import { keySchema } from '../home/machine-key.js';
import { nkeySchema } from '../hub/members.js';
import { nameSchema } from '../protocol/names.js';

/** Unless it is `exact`, a label that is taken gets a number. */
export const knockSchema = z.object({ v: z.literal(1), label: nameSchema, exact: z.boolean(), key: keySchema, nkey: nkeySchema });
export type Knock = z.infer<typeof knockSchema>;

export const welcomeSchema = z.union([
  z.object({ label: nameSchema, owner: z.object({ label: nameSchema, key: keySchema }) }),
  z.object({ code: z.enum(['denied', 'refused']), error: z.string() }),
]);
export type Welcome = z.infer<typeof welcomeSchema>;

export const USED = "this invite code has already been used: run agx invite on the hub's machine for a new one";
export const EXPIRED = "this invite code has expired: run agx invite on the hub's machine for a new one";

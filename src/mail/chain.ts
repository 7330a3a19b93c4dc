// Agents that answer each other for ever are stopped by counting hops, which travel in the envelope.
import * as z from 'zod/mini';
import type { Config } from '../home/config.js';
import { lapSchema, type Envelope } from '../protocol/envelope.js';

type Limits = Config['loop'];

/** The count at the last message that was delivered to an agent. */
export const chainSchema = z.object({ hops: z.int(), lap: lapSchema, lapses: z.optional(z.number()) });
export type Chain = z.infer<typeof chainSchema>;

/** The chain that a message stored at `time` continues. A lap begins anew once it has lasted the whole window. */
function chainOf({ hops = 0, lap }: Envelope, time: number, { window }: Limits): Chain {
  const at = Math.floor(time);
  if (!lap) return { hops, lap: { at, hops: 0 } };
  return { hops, lap: at - lap.at > window ? { at, hops } : lap };
}

export function isLoop(envelope: Envelope, time: number, limits: Limits): boolean {
  const { hops, lap } = chainOf(envelope, time, limits);
  return hops > limits.total || hops - lap.hops > limits.hops;
}

/**
 * What an agent counts on from, once it has this message. One that was let through the brake begins a new count.
 * Where no person can type and so end a chain, it lapses with time.
 */
export function chainAfter(envelope: Envelope, time: number, limits: Limits, interactive = false): Chain {
  const chain = isLoop(envelope, time, limits) ? { hops: 0, lap: { at: Math.floor(time), hops: 0 } } : chainOf(envelope, time, limits);
  return interactive ? chain : { ...chain, lapses: Date.now() + limits.window };
}

/** The fields of the next message that the agent sends. */
export function nextHop(chain: Chain | undefined): Pick<Envelope, 'hops' | 'lap'> {
  return chain && (chain.lapses ?? Infinity) > Date.now() ? { hops: chain.hops + 1, lap: chain.lap } : {};
}

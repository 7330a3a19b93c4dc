import { networkInterfaces } from 'node:os';
import * as z from 'zod/mini';
import { AgxError } from '../protocol/errors.js';

export const addressSchema = z.object({ host: z.string(), port: z.int() });
export type Address = z.infer<typeof addressSchema>;

export function parseAddress(text: string, defaultPort = 4222): Address {
  const [, name, ipv6, digits] = /^(?:([\w.-]+)|\[([\da-f:.]+)\])(?::(\d{1,5}))?$/i.exec(text.trim()) ?? [];
  const [host, port] = [name ?? ipv6, digits === undefined ? defaultPort : Number(digits)];
  if (!host || /^\d+$/.test(host) || port > 65_535) throw new AgxError('invalid', `${JSON.stringify(text.slice(0, 80))} is not an address: write HOST:PORT, such as 0.0.0.0:4222 or [::1]:4222`);
  return { host, port };
}

export function formatAddress({ host, port }: Address): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

export function isWildcard(host: string): boolean {
  return host === '0.0.0.0' || host === '::';
}

/** This machine's addresses, the likeliest to be reachable first. */
export function ownHosts(): string[] {
  const all = Object.entries(networkInterfaces()).flatMap(([device, addresses = []]) => addresses.map((entry) => ({ ...entry, virtual: /^(docker|br-|virbr|veth|cni|lxc)/.test(device) })));
  return all.filter(({ internal, family }) => !internal && family === 'IPv4').sort((a, b) => Number(a.virtual) - Number(b.virtual)).map(({ address }) => address);
}

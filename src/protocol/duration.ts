import { AgxError } from './errors.js';

const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** Milliseconds in `10` (seconds), `500ms`, `10s`, `5m`, `2h` or `30d`. */
export function parseDuration(text: string): number {
  const [, amount, unit = 's'] = /^(\d{1,9}(?:\.\d+)?)(ms|s|m|h|d)?$/.exec(text.trim()) ?? [];
  if (!amount) throw new AgxError('invalid', `${JSON.stringify(text)} is not a duration: write 10, 10s, 5m or 2h`);
  return Math.round(Number(amount) * (UNIT_MS[unit] ?? 1));
}

/** Rounded to its largest unit, for people. */
export function formatDuration(ms: number): string {
  const [unit, size] = Object.entries(UNIT_MS).findLast(([, unitMs]) => ms >= unitMs) ?? ['ms', 1];
  return `${Math.max(0, Math.round(ms / size))}${unit}`;
}

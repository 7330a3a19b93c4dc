const FIRST_RETRY_MS = 500;
const LONGEST_PAUSE_MS = 30_000;
/** How often a service must refuse one message before it is given up. */
export const MAX_REFUSALS = 3;
/** These speak of the secret, the address or the moment, so every message would get them. */
const NOT_ABOUT_THE_MESSAGE = [401, 403, 404, 405, 407, 408, 410, 421, 423, 425, 426, 429];

export function refusesMessage(status: number): boolean {
  return status >= 400 && status < 500 && !NOT_ABOUT_THE_MESSAGE.includes(status);
}

/** The pause after `failures` in a row: doubling, with jitter, and no shorter than the service asks. */
export function retryPause(failures: number, retryAfter: string | undefined, now = Date.now(), random = Math.random()): number {
  const backoff = Math.min(FIRST_RETRY_MS * 2 ** (failures - 1), LONGEST_PAUSE_MS) * (0.75 + random / 4);
  const asked = /^\d+$/.test(retryAfter ?? '') ? Number(retryAfter) * 1000 : Date.parse(retryAfter ?? '') - now;
  return Math.min(Math.max(backoff, asked || 0), LONGEST_PAUSE_MS);
}

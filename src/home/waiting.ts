import { setMaxListeners } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';

/** The longest that a Node timer can wait; beyond it, one fires at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

/** Ends early, and quietly, when `signal` aborts. */
export async function pause(ms: number, signal?: AbortSignal): Promise<void> {
  await delay(Math.min(ms, MAX_TIMER_MS), undefined, { signal }).catch(() => undefined);
}

export async function untilAborted(signal: AbortSignal): Promise<void> {
  while (!signal.aborted) await pause(Infinity, signal);
}

/** The first truthy result of `check`, or undefined when the time is up. For conditions that raise no event. */
export async function poll<T>(check: () => T | Promise<T>, timeoutMs: number, signal?: AbortSignal): Promise<T | undefined> {
  const deadline = performance.now() + timeoutMs;
  for (let interval = 5; ; interval = Math.min(interval * 1.3, 250)) {
    signal?.throwIfAborted();
    const result = await check();
    if (result) return result;
    if (performance.now() >= deadline) return undefined;
    await pause(interval, signal);
  }
}

/** Lets one part of the program sleep until another has news for it. */
export class Wakeup {
  private readonly sleepers = new Set<() => void>();

  readonly notify = (): void => {
    for (const wake of this.sleepers) wake();
  };

  /** Resolves at the next `notify`, after `timeoutMs`, or when `signal` aborts. */
  next(signal?: AbortSignal, timeoutMs = Infinity): Promise<void> {
    if (signal?.aborted) return Promise.resolve();
    return new Promise((resolve) => {
      const wake = (): void => {
        this.sleepers.delete(wake);
        clearTimeout(timer);
        signal?.removeEventListener('abort', wake);
        resolve();
      };
      const timer = timeoutMs < Infinity ? setTimeout(wake, Math.min(timeoutMs, MAX_TIMER_MS)) : undefined;
      this.sleepers.add(wake);
      signal?.addEventListener('abort', wake);
    });
  }
}

/**
 * An abort controller that also follows others until it is closed.
 * `AbortSignal.any` would do, but on Node 20 it leaks into a long-lived parent and can lose a timeout.
 */
export class Scope extends AbortController {
  constructor(...parents: (AbortSignal | undefined)[]) {
    super();
    for (const parent of parents) {
      if (!parent || this.signal.aborted) continue;
      if (parent.aborted) this.abort(parent.reason);
      else this.follow(parent);
    }
  }

  private follow(parent: AbortSignal): void {
    const abort = (): void => this.abort(parent.reason);
    // Many scopes may rightly follow one signal, and Node's warning would land in an agent's screen.
    setMaxListeners(0, parent);
    parent.addEventListener('abort', abort);
    this.signal.addEventListener('abort', () => parent.removeEventListener('abort', abort));
  }

  /** When the time is up, `reason` may waive the limit by giving none. */
  abortAfter(ms: number, reason: () => Error | undefined): this {
    if (ms > MAX_TIMER_MS || this.signal.aborted) return this;
    const timer = setTimeout(() => {
      const error = reason();
      if (error) this.abort(error);
    }, ms);
    this.signal.addEventListener('abort', () => clearTimeout(timer));
    return this;
  }

  close(): void {
    this.abort('closed');
  }
}

/** Settles as `work` does, or rejects as soon as `signal` aborts. The work itself goes on. */
export function abortable<T>(work: Promise<T>, signal?: AbortSignal): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

import type { Home } from '../home/home.js';
import { abortable, pause, Scope } from '../home/waiting.js';
import { AgxError, hasCode } from '../protocol/errors.js';
import { API, explain, isApiError } from './failures.js';
import { Hub } from './hub.js';
import { provision } from './provision.js';
import type { Target } from './target.js';

const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 2000;

/** The way to a hub over time: one connection at most, opened again when it is needed. */
export class Link {
  private hub?: Hub;
  private opening?: Promise<Hub>;
  private readonly closing = new AbortController();

  constructor(
    readonly home: Home,
    readonly target: Target,
  ) {}

  /** The connection, if one is open. */
  get current(): Hub | undefined {
    return this.hub?.nc.isClosed() ? undefined : this.hub;
  }

  private async connect(background: boolean): Promise<Hub> {
    this.closing.signal.throwIfAborted();
    if (this.current) return this.current;
    this.opening ??= this.open(background).finally(() => (this.opening = undefined));
    return this.opening;
  }

  private async open(background: boolean): Promise<Hub> {
    const hub = await Hub.open(await this.target.endpoint(background), this.home.config.hub);
    if (this.closing.signal.aborted) await hub.close();
    this.closing.signal.throwIfAborted();
    return (this.hub = hub);
  }

  /** Runs `work` once, and turns what NATS throws into an `AgxError`. */
  async use<T>(work: (hub: Hub) => Promise<T>, options: { background?: boolean; signal?: AbortSignal } = {}): Promise<T> {
    options.signal?.throwIfAborted();
    const hub = await abortable(this.connect(options.background ?? false), options.signal);
    try {
      return await abortable(work(hub), options.signal);
    } catch (error) {
      if (options.signal?.aborted) throw error;
      if (isApiError(error, API.streamNotFound)) await provision(hub.nc, hub.jsm, this.home.config.hub).catch(() => undefined);
      const explained = explain(error, hub.address);
      // The hub may be frozen or wiped; whatever was learnt on this connection is in doubt.
      if (hasCode(explained, 'unreachable')) await hub.close();
      throw explained;
    }
  }

  /**
   * Runs `work` until it returns, again on each new connection. `onTrouble` hears of each failure,
   * and may throw to give up. `work` must end when its signal aborts.
   */
  async persist<T>(work: (hub: Hub, signal: AbortSignal) => Promise<T>, signal?: AbortSignal, onTrouble = retryIfUnreachable): Promise<T> {
    const stop = new Scope(signal, this.closing.signal);
    try {
      for (let wait = FIRST_RETRY_MS; ; wait = Math.min(wait * 2, LONGEST_RETRY_MS)) {
        const began = performance.now();
        try {
          await abortable(this.connect(true), stop.signal);
          return await this.use((hub) => {
            const session = new Scope(stop.signal, hub.lost);
            return work(hub, session.signal).finally(() => session.close());
          }, { background: true });
        } catch (error) {
          stop.signal.throwIfAborted();
          onTrouble(error);
        }
        if (performance.now() - began > LONGEST_RETRY_MS * 5) wait = FIRST_RETRY_MS;
        // Jitter keeps a fleet from reconnecting in step.
        await pause(wait * (0.5 + Math.random() / 2), stop.signal);
        stop.signal.throwIfAborted();
      }
    } finally {
      stop.close();
    }
  }

  async close(): Promise<void> {
    this.closing.abort(new AgxError('failed', 'this client is closed'));
    await this.hub?.close();
  }
}

function retryIfUnreachable(error: unknown): void {
  if (!hasCode(error, 'unreachable')) throw error;
}

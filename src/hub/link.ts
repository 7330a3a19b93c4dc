import { existsSync } from 'node:fs';
import { makePrivateDir } from '../home/files.js';
import type { Home } from '../home/home.js';
import { abortable, pause, Scope } from '../home/waiting.js';
import { AgxError, hasCode } from '../protocol/errors.js';
import { API, explain, isApiError, unreachable } from './failures.js';
import { Hub } from './hub.js';
import { provision } from './provision.js';
import type { Target } from './target.js';

const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 2000;
/** What can do without the hub waits this long for it. With the command's start and a synced write, that is under 3 s. */
const PATIENCE_MS = 2000;

/** The way to a hub over time: one connection at most, opened again when it is needed. */
export class Link {
  private hub?: Hub;
  private address = 'this machine';
  private opening?: Promise<Hub>;
  /** The hub has refused the login under way, and is being asked again. */
  private refused = false;
  private readonly closing = new AbortController();

  constructor(
    readonly home: Home,
    readonly target: Target,
  ) {}

  /** The connection, if one is open. */
  get current(): Hub | undefined {
    return this.hub?.nc.isClosed() ? undefined : this.hub;
  }

  /** This machine has reached the hub before, so a failure is an outage rather than a wrong address. */
  get hasWorked(): boolean {
    return this.hub !== undefined || existsSync(this.target.dir);
  }

  /** Aborts as `unreachable` when a hub that has worked before is slow to answer; a refusal is an answer. The caller closes it. */
  patience(signal?: AbortSignal): Scope {
    return new Scope(signal).abortAfter(this.hasWorked ? PATIENCE_MS : Infinity, () => (this.refused ? undefined : unreachable(this.address, 'no answer')));
  }

  private async connect(background: boolean): Promise<Hub> {
    this.closing.signal.throwIfAborted();
    if (this.current) return this.current;
    this.opening ??= this.open(background).finally(() => (this.opening = undefined));
    return this.opening;
  }

  private async open(background: boolean): Promise<Hub> {
    const endpoint = await this.target.endpoint(background);
    this.address = endpoint.address;
    const hub = await Hub.open(endpoint, this.home.config.hub, () => (this.refused = true)).finally(() => (this.refused = false));
    if (this.closing.signal.aborted) await hub.close();
    this.closing.signal.throwIfAborted();
    if (!this.hasWorked) makePrivateDir(this.target.dir);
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

  /** As `use`, but goes on with `fallback` when a hub that has worked before is away. */
  async useOr<T>(work: (hub: Hub) => Promise<T>, fallback: (error: unknown) => T, signal?: AbortSignal): Promise<T> {
    const patience = this.patience(signal);
    try {
      // Only the way to the hub is hurried: the work may rightly take long.
      await this.use((hub) => hub.nc.flush(), { signal: patience.signal }).finally(() => patience.close());
      return await this.use(work, { signal });
    } catch (error) {
      if (!hasCode(error, 'unreachable') || !this.hasWorked) throw error;
      return fallback(error);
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

import { jetstream, type JetStreamClient, type JetStreamManager, type StreamInfo } from '@nats-io/jetstream';
import { connect, errors, millis, type ConnectionOptions, type NatsConnection } from '@nats-io/transport-node';
import { setMaxListeners } from 'node:events';
import type { Config } from '../home/config.js';
import { AgxError, hasCode, messageOf } from '../protocol/errors.js';
import { API, causeOf, explain, ignoring, isNoResponders, noJetStream, unreachable } from './failures.js';
import { MAIL_STREAM } from './layout.js';
import { epochOf, provision } from './provision.js';

const CONNECT_TIMEOUT_MS = 5000;
const REQUEST_TIMEOUT_MS = 5000;
/** With the client's two missed pings, a half-open link is noticed within 15 s. */
const PING_INTERVAL_MS = 5000;
/** While a server reloads its logins, as for each invite, it refuses whoever is in the middle of logging in. */
const LOGIN_TRIES = 3;

export interface Endpoint {
  /** For people: carries no credentials. */
  address: string;
  options: ConnectionOptions;
  /** The server is a managed hub, here or on another machine. */
  ours?: boolean;
  /** The label that this login is for. */
  machine?: string;
  /** What a refused login means. */
  refusal?: string;
}

async function logIn(options: ConnectionOptions, onRefused?: () => void): Promise<NatsConnection> {
  for (let tries = 1; ; tries++) {
    try {
      return await connect({ name: 'agx', reconnect: false, timeout: CONNECT_TIMEOUT_MS, pingInterval: PING_INTERVAL_MS, noAsyncTraces: true, ...options });
    } catch (error) {
      if (tries === LOGIN_TRIES || !causeOf(error, errors.AuthorizationError)) throw error;
      onRefused?.();
    }
  }
}

/** `onRefused` hears of a refusal that is not final yet. */
export async function dial({ address, options, ours, refusal }: Endpoint, onRefused?: () => void): Promise<NatsConnection> {
  try {
    return await logIn(options, onRefused);
  } catch (error) {
    if (/certificate|altnames|\btls\b|\bssl\b/i.test(messageOf(error)) && !hasCode(error, 'ECONNRESET')) {
      const next = ours ? 'that is not the hub that this machine knows; if it was made anew, run agx leave and join again' : 'check the address, and AGX_HUB_CA for a private authority';
      throw new AgxError('denied', `TLS with the hub at ${address} failed (${messageOf(error)}): ${next}`, { cause: error });
    }
    if (refusal && causeOf(error, errors.AuthorizationError)) throw new AgxError('denied', refusal, { cause: error });
    const explained = explain(error, address);
    throw explained instanceof AgxError ? explained : unreachable(address, error ? messageOf(error) : 'connection closed', error);
  }
}

/** One connection to a provisioned hub. It never reconnects: `Link` opens the next one. */
export class Hub {
  readonly address: string;
  readonly epoch: string;
  readonly retentionMs: number;
  /** Aborts when the connection ends. */
  readonly lost: AbortSignal;

  private constructor(
    readonly nc: NatsConnection,
    readonly js: JetStreamClient,
    readonly jsm: JetStreamManager,
    readonly endpoint: Endpoint,
    mail: StreamInfo,
  ) {
    const { address } = endpoint;
    this.address = address;
    this.epoch = epochOf(mail);
    this.retentionMs = millis(mail.config.max_age) || Infinity;
    const lost = new AbortController();
    this.lost = lost.signal;
    setMaxListeners(0, this.lost);
    void nc.closed().then(() => lost.abort(unreachable(address, 'the connection was lost')));
  }

  static async open(endpoint: Endpoint, settings: Config['hub'], onRefused?: () => void): Promise<Hub> {
    const nc = await dial(endpoint, onRefused);
    try {
      const js = jetstream(nc, { timeout: REQUEST_TIMEOUT_MS });
      const jsm = await js.jetstreamManager(false);
      let mail = await jsm.streams.info(MAIL_STREAM).catch(ignoring(API.streamNotFound));
      if (!mail) {
        await provision(nc, jsm, settings);
        mail = await jsm.streams.info(MAIL_STREAM);
      }
      return new Hub(nc, js, jsm, endpoint, mail);
    } catch (error) {
      const missing = isNoResponders(error) && !nc.info?.jetstream;
      await nc.close();
      throw missing ? noJetStream(endpoint.address, endpoint.ours) : explain(error, endpoint.address);
    }
  }

  get version(): string {
    return this.nc.info?.version ?? 'unknown';
  }

  close(): Promise<void> {
    return this.nc.close();
  }
}

import { JetStreamApiError } from '@nats-io/jetstream';
import { errors } from '@nats-io/transport-node';
import { AgxError, hasCode, messageOf } from '../protocol/errors.js';

/** The JetStream API's error codes that agx acts on. */
export const API = {
  consumerNotFound: [10014],
  streamNotFound: [10059],
  streamNameInUse: [10058],
  wrongLastSequence: [10071, 10164],
  /** Insufficient resources, account limits, storage limits, and a store that refused the write. */
  full: [10002, 10023, 10047, 10077],
  noJetStream: [10039, 10076],
} as const;

export function isApiError(error: unknown, codes: readonly number[]): boolean {
  return error instanceof JetStreamApiError && codes.includes(error.code);
}

/** For `catch`: turns one expected API error into undefined. */
export function ignoring(codes: readonly number[]): (error: unknown) => undefined {
  return (error) => {
    if (!isApiError(error, codes)) throw error;
  };
}

export function causeOf<T>(error: unknown, type: abstract new (...args: never[]) => T): T | undefined {
  if (error instanceof type) return error;
  return error instanceof Error ? causeOf(error.cause, type) : undefined;
}

export function isNoResponders(error: unknown): boolean {
  return causeOf(error, errors.NoRespondersError) !== undefined;
}

/** Trying again helps once someone has made room. */
export class HubFull extends AgxError {
  constructor(why: string, cause?: unknown) {
    super('refused', `the hub is full and did not store this (${why}): free its disk or raise its limit`, { cause });
  }
}

/** A hub that takes the connection but has no JetStream: spooling for it would not help. Ours turn it off only when their disk fails. */
export function noJetStream(address: string, ours = false): AgxError {
  if (ours) return new HubFull('it has turned its storage off; afterwards run agx hub stop and agx hub start on its machine');
  return new AgxError('denied', `the NATS server at ${address} has no JetStream for this account, and agx needs it to keep mail: start nats-server with -js`);
}

const NETWORK_CODES = ['ECONNRESET', 'EPIPE', 'ETIMEDOUT', 'ENETUNREACH', 'EHOSTUNREACH', 'ENOTFOUND', 'EAI_AGAIN'];

export function unreachable(address: string, why: string, cause?: unknown): AgxError {
  return new AgxError('unreachable', `cannot reach the hub at ${address} (${why}): check that it runs, or run agx doctor`, { cause });
}

/** What an error from NATS means for the user. Other errors pass through. */
export function explain(error: unknown, address: string): unknown {
  if (error instanceof AgxError || !(error instanceof Error)) return error;
  const options = { cause: error };
  if (causeOf(error, errors.AuthorizationError)) {
    return new AgxError('denied', `the hub at ${address} refused access: check the credentials in AGX_HUB, AGX_HUB_TOKEN or AGX_HUB_CREDS`, options);
  }
  const violation = causeOf(error, errors.PermissionViolationError);
  if (violation) return new AgxError('denied', `the hub at ${address} does not let this machine use ${violation.subject}: ask its owner`, options);
  if (isApiError(error, API.noJetStream)) return noJetStream(address);
  if (isApiError(error, API.full)) return new HubFull(error.message, error);
  if (error instanceof JetStreamApiError && error.status !== 503 && !isApiError(error, API.streamNotFound)) {
    return new AgxError('failed', `the hub answered: ${error.message}`, options);
  }
  const fromNats = Object.values(errors).some((type) => error instanceof type) || /^JetStream|NotFoundError$/.test(error.name);
  return fromNats || hasCode(error, ...NETWORK_CODES) ? unreachable(address, messageOf(error), error) : error;
}

// An open hub's self-signed certificate. Members trust it alone, under a fixed name, so it holds at any address.
import { createHash, webcrypto } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { writeAtomic } from '../home/files.js';
import type { Home } from '../home/home.js';
import { AgxError, messageOf } from '../protocol/errors.js';
import { formatAddress, type Address } from './address.js';
import { SERVER_NAME } from './layout.js';
import { certificateFiles } from './managed-state.js';

const FETCH_TIMEOUT_MS = 5000;

export function pinOf(der: Uint8Array): Buffer {
  return createHash('sha256').update(der).digest();
}

export async function ensureCertificate(home: Home): Promise<void> {
  const files = certificateFiles(home);
  if (existsSync(files.cert)) return;
  await import('reflect-metadata');
  const x509 = await import('@peculiar/x509');
  const algorithm = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
  const keys = await webcrypto.subtle.generateKey(algorithm, true, ['sign', 'verify']);
  // Valid at any time, because the pin is the trust and clocks may be wrong.
  const validity = { notBefore: new Date('2000-01-01'), notAfter: new Date('2200-01-01') };
  const extensions = [new x509.SubjectAlternativeNameExtension([{ type: 'dns', value: SERVER_NAME }])];
  const certificate = await x509.X509CertificateGenerator.createSelfSigned({ name: `CN=${SERVER_NAME}`, keys, signingAlgorithm: algorithm, ...validity, extensions });
  writeAtomic(files.key, x509.PemConverter.encode(await webcrypto.subtle.exportKey('pkcs8', keys.privateKey), 'PRIVATE KEY'));
  writeAtomic(files.cert, certificate.toString('pem'));
}

async function handshake(socket: Socket, signal: AbortSignal): Promise<{ raw: Buffer; toString(): string } | undefined> {
  let greeting = '';
  while (!greeting.includes('\n')) greeting += String(await once(socket, 'data', { signal }));
  if (!/^INFO .*"tls_required":true/.test(greeting)) return undefined;
  // Nothing is sent over this connection; the caller checks the certificate against its pin.
  const secure = connectTls({ socket, servername: SERVER_NAME, rejectUnauthorized: false });
  await once(secure, 'secureConnect', { signal });
  return secure.on('error', () => undefined).getPeerX509Certificate();
}

/** The certificate of the hub at `address`, as PEM, if it is the pinned one. */
export async function fetchCertificate(address: Address, pin: Buffer): Promise<string> {
  const where = formatAddress(address);
  const socket = connect(address).on('end', () => socket.destroy(new Error('the connection was closed')));
  const certificate = await handshake(socket, AbortSignal.timeout(FETCH_TIMEOUT_MS)).catch((error: unknown) => {
    const why = error instanceof Error && error.name === 'AbortError' ? 'no answer' : messageOf(error) || 'connection refused';
    throw new AgxError('unreachable', `cannot reach the hub at ${where} (${why}): check that it runs and that no firewall is in the way, or give another --address`);
  }).finally(() => socket.destroy());
  if (!certificate) throw new AgxError('denied', `what answers at ${where} is not an open agx hub, and has no certificate: check the address`);
  if (!pinOf(certificate.raw).equals(pin)) throw new AgxError('denied', `the certificate at ${where} is not the one that this hub is known by, so nothing was sent: check the address`);
  return certificate.toString();
}

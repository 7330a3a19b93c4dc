import { statSync } from 'node:fs';
import { whoami } from '../client/status.js';
import { readLineMode } from '../gate/line-mode.js';
import { fingerprint } from '../home/machine-key.js';
import { dial } from '../hub/hub.js';
import { MAIL_STREAM } from '../hub/layout.js';
import { describe } from '../mail/describe.js';
import { lastSequence, watchMail } from '../mail/lookup.js';
import { publish } from '../mail/publish.js';
import { addFact } from '../mail/receipts.js';
import { buildEnvelope, chat } from '../protocol/envelope.js';
import { AgxError, hasCode, messageOf } from '../protocol/errors.js';
import { printableLine } from '../protocol/printable.js';
import { Pty } from '../pty-agent/pty.js';
import type { Context } from './context.js';

const ROUND_TRIP_TIMEOUT_MS = 5000;
const DOCTOR = 'agx-doctor';

interface Check {
  name: string;
  /** Skipped if this earlier check did not pass. */
  needs?: string;
  /** Returns what it found, or throws with the way to mend it. */
  run(context: Context): string | Promise<string>;
}

function checkNode(): string {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  if (major * 100 + minor < 2019) throw new Error(`${process.version} is too old: install Node 20.19 or later`);
  return process.version;
}

async function checkPty({ io }: Context): Promise<string> {
  let output = '';
  const pty = new Pty({ command: ['/bin/sh', '-c', 'read line && test -t 0 && echo "got $line"'], cwd: '/', env: io.env, cols: 80, rows: 24, onOutput: (data) => (output += data.toString()) });
  const { echo } = await readLineMode(pty.slave);
  pty.write('it\r');
  await pty.exited;
  if (!output.includes('got it')) throw new Error('a program in a pseudo-terminal got no input: check that /dev/pts is mounted');
  if (!echo) throw new Error("stty cannot read a terminal's settings: install coreutils");
  return 'a program runs in a pseudo-terminal and takes input';
}

async function checkKey(context: Context): Promise<string> {
  const { home, machine } = await context.session();
  const { publicKey } = machine.key;
  if (statSync(home.path('key.json')).mode & 0o077) throw new Error(`other users can read the key: run chmod 600 ${home.path('key.json')}`);
  return fingerprint(publicKey);
}

async function checkHub(context: Context): Promise<string> {
  const endpoint = await (await context.session()).link.target.endpoint(false);
  const nc = await dial(endpoint);
  const version = nc.info?.version;
  await nc.close();
  return `${endpoint.address}, nats-server ${version}`;
}

async function checkJetStream(context: Context): Promise<string> {
  const { state } = await (await context.session()).link.use((hub) => hub.jsm.streams.info(MAIL_STREAM));
  return `${state.messages} messages stored`;
}

async function checkRoundTrip(context: Context): Promise<string> {
  const session = await context.session();
  const { name, machine } = await whoami(session);
  return session.link.use(async (hub) => {
    const after = await lastSequence(hub);
    const envelope = buildEnvelope({ from: name, to: DOCTOR, machine, kind: chat('A test message from agx doctor.'), quiet: true });
    const began = performance.now();
    await publish(hub, session.machine.key.sign(envelope));
    for await (const stored of watchMail(hub, { to: DOCTOR, thread: envelope.id }, after, AbortSignal.timeout(ROUND_TRIP_TIMEOUT_MS))) {
      const { message } = await describe(hub, session.machine, stored);
      if (!message.verified) throw new AgxError('failed', `a message from this machine is rejected: ${message.reason}`);
      await addFact(hub, DOCTOR, stored.seq, 'read');
      break;
    }
    return `signed, stored, received and verified in ${Math.round(performance.now() - began)} ms`;
  });
}

const CHECKS: Check[] = [
  { name: 'Node', run: checkNode },
  { name: 'PTY', run: checkPty },
  { name: 'key', run: checkKey },
  { name: 'hub', run: checkHub },
  { name: 'JetStream', needs: 'hub', run: checkJetStream },
  { name: 'round trip', needs: 'JetStream', run: checkRoundTrip },
];

export async function doctor(context: Context): Promise<void> {
  const checks: { name: string; ok: boolean; detail: string }[] = [];
  for (const check of CHECKS) {
    const { name, needs } = check;
    let [ok, detail] = [false, `not tried, because the ${needs} check did not pass`];
    try {
      if (!needs || checks.some((earlier) => earlier.name === needs && earlier.ok)) [ok, detail] = [true, await check.run(context)];
    } catch (error) {
      detail = messageOf(error).replace(', or run agx doctor', ', and that AGX_HUB has its address');
      context.exitCode ||= hasCode(error, 'unreachable', 'denied') ? 4 : 1;
    }
    checks.push({ name, ok, detail });
    if (!context.options.json) context.print(`${ok ? context.paint('green', 'ok  ') : context.paint('red', 'FAIL')}  ${name.padEnd(10)}  ${printableLine(detail)}`);
  }
  await context.report({ ok: context.exitCode === 0, checks }, () => undefined);
}

import { jetstream } from '@nats-io/jetstream';
import { connect as connectNats } from '@nats-io/transport-node';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { connect } from 'agx-bus';

export const AGX = join(import.meta.dirname, '..', 'dist', 'agx.cjs');
export const TEXT = 'x'.repeat(150);
/** As large as TEXT in a signed envelope. */
export const RAW_PAYLOAD = Buffer.alloc(400, 'x');

export function program(name, ...args) {
  return [process.execPath, join(import.meta.dirname, 'programs', `${name}.mjs`), ...args];
}

export async function until(check, what) {
  for (const deadline = Date.now() + 300_000; !(await check()); await delay(20)) {
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`);
  }
}

/** Runs each function in turn, `rounds` times over, after a round to warm up. Returns each one's samples. */
export async function interleave(rounds, ...measures) {
  const samples = measures.map(() => []);
  for (let round = -1; round < rounds; round++) {
    for (const [index, measure] of measures.entries()) {
      const sample = await measure();
      if (round >= 0) samples[index].push(sample);
    }
  }
  return samples;
}

export function timed(work) {
  return async () => {
    const began = performance.now();
    await work();
    return performance.now() - began;
  };
}

export function quantile(samples, fraction) {
  return samples.toSorted((a, b) => a - b)[Math.min(samples.length - 1, Math.floor(samples.length * fraction))];
}

/** A temporary home with a managed hub, which syncs every write. Baselines use the same server. */
export class Rig {
  dir = mkdtempSync(join(tmpdir(), 'agx-bench-'));
  env = { PATH: `${dirname(process.execPath)}:/usr/bin:/bin`, HOME: this.dir, AGX_HOME: join(this.dir, 'agx'), LANG: 'C.UTF-8' };
  #cleanups = [];
  #streams = 0;

  constructor(env) {
    Object.assign(this.env, env);
    this.agx('hub', 'start');
    const { port, password } = JSON.parse(readFileSync(join(this.env.AGX_HOME, 'hub', 'state.json'), 'utf8'));
    this.natsOptions = { servers: `127.0.0.1:${port}`, user: 'owner', pass: password, noAsyncTraces: true };
  }

  defer(cleanup) {
    this.#cleanups.unshift(cleanup);
  }

  agx(...args) {
    return execFileSync(process.execPath, [AGX, ...args], { env: this.env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'], maxBuffer: 1e9 });
  }

  spawn([file, ...args], env) {
    const child = spawn(file, args, { cwd: this.dir, env: { ...this.env, ...env }, stdio: ['pipe', 'pipe', 'ignore'] });
    const exited = once(child, 'exit');
    child.stop = () => (child.kill('SIGHUP'), child.stdout.resume(), exited);
    this.defer(child.stop);
    return child;
  }

  start(...args) {
    return this.spawn([process.execPath, AGX, ...args]);
  }

  async client(as) {
    const client = await connect({ as, home: this.env.AGX_HOME });
    this.defer(() => client.close());
    return client;
  }

  wrap(name, command) {
    return this.start('agent', '--name', name, '--no-bootstrap', '--', ...command);
  }

  /** Fills the hub with `messages` that were delivered, to `agents` that stay online. */
  async populate(agents, messages) {
    const [host, lead] = [await this.client('host'), await this.client('lead')];
    let delivered = 0;
    for (let n = 0; n < agents; n++) await host.agent(`agent-${n}`, { permanent: true, onMessage: () => delivered++ });
    for (let sent = 0; sent < messages; sent += 100) await Promise.all(Array.from({ length: 100 }, (_, n) => lead.send(`agent-${Math.floor((sent + n) / 10) % agents}`, TEXT)));
    await until(() => delivered === messages, 'the deliveries');
  }

  async jetstream() {
    const nc = await connectNats(this.natsOptions);
    this.defer(() => nc.close());
    return jetstream(nc);
  }

  /** A plain file stream, with a durable consumer for each of `boxes` subjects. */
  async rawStream(boxes = 1) {
    const name = `RAW${this.#streams++}`;
    const jsm = await (await this.jetstream()).jetstreamManager();
    await jsm.streams.add({ name, subjects: [`${name}.*`] });
    for (let box = 0; box < boxes; box++) await jsm.consumers.add(name, { durable_name: `c${box}`, filter_subject: `${name}.${box}`, ack_policy: 'explicit' });
    return name;
  }

  async close() {
    for (const cleanup of this.#cleanups) await cleanup();
    this.agx('hub', 'stop');
    rmSync(this.dir, { recursive: true, force: true });
  }
}

/** Linux only. */
export function residentMegabytes(pid) {
  return Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
}

/** The time that a process and the children that it has waited for have run, in milliseconds. Linux only. */
export function cpuMs(pid) {
  const threads = readdirSync(`/proc/${pid}/task`).map((thread) => Number(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8').split(' ')[0]) / 1e6);
  const children = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(13, 15).map((ticks) => ticks * 10);
  return [...threads, ...children].reduce((sum, ms) => sum + ms);
}

import { spawn } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { test as base, expect } from 'vitest';
import { Session } from '../../src/client/session.ts';
import { lockHolder } from '../../src/home/lock.ts';
import { isRunning, signalProcess } from '../../src/home/processes.ts';
import { poll } from '../../src/home/waiting.ts';
import { freePort, Nats, pinnedServer } from './nats.js';
import { Terminal } from './terminal.js';

export const ROOT = join(import.meta.dirname, '..', '..');
export const AGX = join(ROOT, 'dist', 'agx.cjs');

export function program(name, ...args) {
  return [process.execPath, join(import.meta.dirname, 'programs', `${name}.js`), ...args];
}

export function decodeTyped(line) {
  return JSON.parse(line.slice(line.indexOf('@@RZ:') + 5));
}

export function readLines(file) {
  return existsSync(file) ? readFileSync(file, 'utf8').split('\n').slice(0, -1) : [];
}

/** One AGX_HOME with its own HOME, and the built command run in it. */
class Machine {
  constructor(world, env) {
    this.world = world;
    this.dir = world.path('machine');
    mkdirSync(this.dir);
    const PATH = [dirname(process.execPath), '/usr/local/bin', '/usr/bin', '/bin'].join(':');
    const cache = join(ROOT, 'node_modules', '.cache', 'agx');
    this.env = { PATH, HOME: this.dir, AGX_HOME: join(this.dir, 'agx'), AGX_CACHE: cache, AGX_NATS_SERVER: pinnedServer, LANG: 'C.UTF-8', TERM: 'xterm-256color', ...env };
    this.home = this.env.AGX_HOME;
  }

  configure(toml) {
    mkdirSync(this.home, { recursive: true, mode: 0o700 });
    writeFileSync(join(this.home, 'config.toml'), toml);
  }

  /** Starts agx with pipes. `done` resolves with its code and output. */
  start(args, { input, env, stdin = 'pipe' } = {}) {
    return this.spawn([...(this.prefix ?? []), process.execPath, AGX, ...args], { input, env, stdin });
  }

  spawn([file, ...args], { input, env, stdin = 'pipe', cwd = this.dir } = {}) {
    const child = spawn(file, args, { cwd, env: { ...this.env, ...env }, stdio: [stdin, 'pipe', 'pipe'] });
    const run = { child, stdout: '', stderr: '' };
    child.stdout.setEncoding('utf8').on('data', (data) => (run.stdout += data));
    child.stderr.setEncoding('utf8').on('data', (data) => (run.stderr += data));
    child.stdin?.on('error', () => undefined);
    if (input !== undefined) child.stdin.end(input);
    run.done = new Promise((resolve) => child.on('close', (code, signal) => resolve({ code: code ?? signal, stdout: run.stdout, stderr: run.stderr })));
    run.kill = (signal) => (child.kill(signal), run.done);
    this.world.defer(() => endPolitely(run.kill));
    return run;
  }

  agx(...args) {
    return this.start(args).done;
  }

  async json(...args) {
    const { code, stdout, stderr } = await this.agx('--json', ...args);
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  }

  terminal(command, options = {}) {
    const terminal = new Terminal(command, { cwd: this.dir, ...options, env: { ...this.env, ...options.env } });
    this.world.defer(() => endPolitely((signal) => terminal.kill(signal)));
    return terminal;
  }

  agxTerminal(args, options) {
    return this.terminal([...(this.prefix ?? []), process.execPath, AGX, ...args], options);
  }

  wrap(name, command, ...flags) {
    return this.agxTerminal(['agent', '--name', name, '--no-bootstrap', ...flags, '--', ...command]);
  }

  /** Wraps a test program that appends each line that it is given to a file. */
  recorder(name, { kind = 'line-reader', args = [], flags = [], file = this.world.path('lines') } = {}) {
    const terminal = this.wrap(name, program(kind, file, ...args), ...flags);
    const lines = () => readLines(file);
    const mail = () => lines().filter((line) => line.startsWith('@@RZ:')).map(decodeTyped);
    const texts = () => mail().map(({ kind: { body } }) => body.text);
    return Object.assign(terminal, { file, lines, mail, texts, receives: (expected) => expect.poll(texts).toEqual(expected) });
  }

  async texts(name) {
    return (await this.json('inbox', '--as', name)).map(({ text }) => text);
  }

  async agent(name) {
    return (await this.json('ps')).find((agent) => agent.name === name);
  }

  reaches(name, state) {
    return expect.poll(async () => (await this.agent(name))?.state).toBe(state);
  }

  /** Sends to `w`, and waits until the message is held for that reason. */
  async holds(reason, text = 'mail') {
    const { id } = await this.json('send', 'w', text);
    await this.hasReceipt(id, { status: 'queued', reason });
    return id;
  }

  hasReceipt(id, expected) {
    return expect.poll(() => this.json('receipt', id)).toMatchObject(expected);
  }

  /** The client in this process, for bulk work and for reaching the hub directly. */
  async session(as) {
    const session = await Session.open({ as, env: this.env });
    this.world.defer(() => session.close());
    return session;
  }

  /** What agx started in this home by itself, by the process ids that it recorded. */
  helpers() {
    const locks = existsSync(this.home) ? readdirSync(this.home, { recursive: true }).filter((path) => /(^|[/.])lock$/.test(path)) : [];
    return locks.map((path) => lockHolder(join(this.home, path))).filter((holder) => holder && holder.pid !== process.pid);
  }

  async endHelpers() {
    for (const holder of this.helpers()) await endProcess(holder, 'SIGHUP');
    const state = join(this.home, 'hub', 'state.json');
    const server = existsSync(state) && JSON.parse(readFileSync(state, 'utf8')).server;
    if (server) await endProcess(server, 'SIGKILL');
  }
}

async function endProcess(id, signal) {
  for (const next of [signal, 'SIGKILL']) {
    if (isRunning(id)) signalProcess(id.pid, next);
    await poll(() => !isRunning(id), 5000);
  }
}

async function endPolitely(kill) {
  const timer = setTimeout(() => kill('SIGKILL'), 5000);
  await kill('SIGHUP');
  clearTimeout(timer);
}

export class World {
  dir = realpathSync(mkdtempSync(join(tmpdir(), 'agx-test-')));
  #cleanups = [];
  #count = 0;

  path(label) {
    return join(this.dir, `${label}${++this.#count}`);
  }

  defer(cleanup) {
    this.#cleanups.unshift(cleanup);
  }

  machine(env = {}) {
    const machine = new Machine(this, env);
    this.defer(() => machine.endHelpers());
    return machine;
  }

  async nats(options) {
    const nats = new Nats(this.path('nats'), options);
    this.defer(() => nats.kill());
    return nats.start();
  }

  /** Two machines, `alpha` and `beta`, on the user's own NATS. */
  async pair(options) {
    const nats = await this.nats(options);
    const [alpha, beta] = ['alpha', 'beta'].map((AGX_MACHINE) => this.machine({ AGX_HUB: nats.url, AGX_MACHINE }));
    return { nats, alpha, beta };
  }

  /** `laptop`, whose managed hub is open on loopback, and `server`, which has joined it. */
  async joined() {
    const [laptop, server] = [this.machine({ AGX_MACHINE: 'laptop' }), this.machine()];
    const address = `127.0.0.1:${await freePort()}`;
    await laptop.json('hub', 'start', '--listen', address);
    await server.json('join', (await laptop.json('invite')).code, '--machine', 'server');
    return { laptop, server, address };
  }

  async close() {
    for (const cleanup of this.#cleanups) await cleanup();
    // Unlike rmSync, each retry lists the folder again.
    await rm(this.dir, { recursive: true, force: true, maxRetries: 10 });
  }
}

/** `world` makes machines and servers and ends them all; `local` is one machine with a managed hub. */
export const test = base.extend({
  // eslint-disable-next-line no-empty-pattern -- vitest reads a fixture's needs from this pattern
  world: async ({}, use) => {
    const world = new World();
    await use(world);
    await world.close();
  },
  local: ({ world }, use) => use(world.machine()),
});

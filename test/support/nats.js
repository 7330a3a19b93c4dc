import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { serverBinary } from '../../src/hub/server-binary.ts';

export const pinnedServer = await serverBinary(process.env);

// The system hands out ports from 32768 up, so one of those can go to a stranger while a test has its server down.
// Each worker has a range of its own below that.
const PORTS_PER_WORKER = 1000;
const firstPort = 10_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 20) * PORTS_PER_WORKER;
let portsTried = randomInt(PORTS_PER_WORKER);

/** A loopback port that nothing listens on, and that no other test will take. */
export async function freePort() {
  const port = firstPort + (portsTried++ % PORTS_PER_WORKER);
  const server = createServer().listen(port, '127.0.0.1');
  try {
    await once(server, 'listening');
  } catch (error) {
    if (error.code === 'EADDRINUSE') return freePort();
    throw error;
  }
  await once(server.close(), 'close');
  return port;
}

/** A nats-server as a user would run their own. */
export class Nats {
  constructor(dir, { binary = pinnedServer, config = '', jetstream = true, sync = false, host = '127.0.0.1', port } = {}) {
    mkdirSync(dir, { recursive: true });
    Object.assign(this, { dir, binary, host, port, config: `${jetstream ? `jetstream { store_dir: "${dir}/store"${sync ? ', sync_interval: always' : ''} }` : ''}\n${config}` });
  }

  get url() {
    return `nats://${this.host}:${this.port}`;
  }

  async start() {
    this.port ??= await freePort();
    const file = join(this.dir, 'nats.conf');
    writeFileSync(file, `host: ${this.host}\nport: ${this.port}\n${this.config}`);
    this.process = spawn(this.binary, ['-c', file], { stdio: ['ignore', 'ignore', 'pipe'] });
    let log = '';
    await new Promise((resolve, reject) => {
      this.process.stderr.on('data', (data) => (log += data).includes('Server is ready') && resolve());
      this.process.on('exit', () => reject(new Error(log)));
    });
    return this;
  }

  async kill(signal = 'SIGKILL') {
    if (this.process.exitCode !== null || this.process.signalCode !== null) return;
    this.process.kill(signal);
    await once(this.process, 'exit');
  }

  wipe() {
    rmSync(join(this.dir, 'store'), { recursive: true });
  }
}

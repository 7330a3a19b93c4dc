import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { serverBinary } from '../../src/hub/server-binary.ts';

export const pinnedServer = await serverBinary(process.env);

/** A loopback port that nothing listens on. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** A nats-server as a user would run their own. */
export class Nats {
  constructor(dir, { binary = pinnedServer, config = '', jetstream = true, sync = false, host = '127.0.0.1', port = -1 } = {}) {
    mkdirSync(dir, { recursive: true });
    Object.assign(this, { dir, binary, host, port, config: `${jetstream ? `jetstream { store_dir: "${dir}/store"${sync ? ', sync_interval: always' : ''} }` : ''}\n${config}` });
  }

  get url() {
    return `nats://${this.host}:${this.port}`;
  }

  async start() {
    const file = join(this.dir, 'nats.conf');
    writeFileSync(file, `host: ${this.host}\nport: ${this.port}\n${this.config}`);
    this.process = spawn(this.binary, ['-c', file], { stdio: ['ignore', 'ignore', 'pipe'] });
    let log = '';
    await new Promise((resolve, reject) => {
      this.process.stderr.on('data', (data) => (log += data).includes('Server is ready') && resolve());
      this.process.on('exit', () => reject(new Error(log)));
    });
    this.port = Number(/client connections on \S+:(\d+)/.exec(log)[1]);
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

import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { send } from '../../src/client/sending.ts';
import * as launchers from '../support/agent-clis.js';
import { CLI_BIN } from '../support/install-clis.js';
import { isIsolated } from '../support/isolation.js';
import { startMock } from '../support/mock-model.js';
import { need } from '../support/tools.js';
import { test as base } from '../support/world.js';

export const PATIENCE = { timeout: 45_000, interval: 50 };
export const FILE_MARK = 'CONTENT-OF-THE-README';

/** A real CLI under agx, and the mock model that it talks to. */
class Cli {
  /** Called with each request, before it is answered. */
  onRequest = () => undefined;

  static async create(local, kind, { trusted, size, name = kind } = {}) {
    const cli = new Cli();
    const [home, cwd] = [local.world.path('home'), local.world.path('project')];
    for (const dir of [home, cwd]) mkdirSync(dir);
    writeFileSync(join(cwd, 'README.md'), FILE_MARK);
    // Codex asks for trust only in a repository.
    execFileSync('git', ['init', '--quiet', cwd]);
    const mock = await startMock({ onRequest: (request) => request.main && cli.onRequest(request) });
    local.world.defer(() => mock.close());
    const launch = launchers[kind]({ home, cwd, url: mock.url, binDir: CLI_BIN, trusted });
    return Object.assign(cli, { local, kind, name, home, cwd, mock, launch, size, lead: await local.session('lead') });
  }

  start(...args) {
    const { command, args: own, env } = this.launch;
    this.terminal = this.local.agxTerminal(['agent', '--name', this.name, '--', command, ...own, ...args], { cwd: this.cwd, env, ...this.size });
    return this;
  }

  get requests() {
    return this.mock.requests.filter(({ main }) => main);
  }

  /** Every `@@RZ:` line that the model was given as new user text, but for a typed primer. */
  get mail() {
    const lines = this.requests.flatMap(({ fresh }) => fresh).flatMap((text) => text.match(/@@RZ:\{"id".*\}/g) ?? []);
    return lines.map((line) => JSON.parse(line.slice(5))).filter(({ from }) => from !== 'agx');
  }

  send(text) {
    return send(this.lead, this.name, text);
  }

  /** Shows the screen if it fails. */
  async until(check, expected, patience = PATIENCE) {
    try {
      await expect.poll(check, patience).toEqual(expected);
    } catch (error) {
      error.message += `\n${(await this.local.agx('doctor', this.name)).stdout}`;
      throw error;
    }
  }

  /**
   * Presses keys as a person would: again, if they had no effect. Claude Code and Codex ignore Enter
   * in a dialog's first moments, and Codex takes one that closely follows other keys as a new line.
   */
  pressUntil(keys, isDone) {
    const attempt = () => {
      if (isDone()) return true;
      this.terminal.type(keys);
      return false;
    };
    return this.until(attempt, true, { ...PATIENCE, interval: 1000 });
  }

  receives(texts) {
    return this.until(() => this.mail.map(({ kind }) => kind.body.text), texts);
  }

  reaches(state) {
    return this.until(async () => (await this.local.agent(this.name))?.state, state);
  }

  /** Idle, and with the primer's turn behind it where there is one. */
  async ready() {
    if (this.kind === 'gemini') await this.until(() => this.requests.length > 0, true);
    await this.reaches('idle');
  }

  holds(id, reason) {
    return this.until(() => this.local.json('receipt', id), { id, status: 'queued', reason });
  }
}

export const test = base.extend({
  cli: ({ local, skip }, use) => {
    need({ skip }, isIsolated(), 'a network namespace with only loopback (npm run test:agents makes one)');
    return use((kind, options) => Cli.create(local, kind, options));
  },
});

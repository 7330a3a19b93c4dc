import { expect } from 'vitest';
import { Screen } from '../../src/gate/screen.ts';
import { signalProcess } from '../../src/home/processes.ts';
import { Pty } from '../../src/pty-agent/pty.ts';

/** A person's terminal: a real PTY and an emulated screen. */
export class Terminal {
  #chunks = [];

  constructor(command, { env, cwd, cols = 120, rows = 40 }) {
    this.screen = new Screen(cols, rows);
    this.screen.terminal.onData((answer) => this.pty.write(answer));
    const onOutput = (data) => {
      this.#chunks.push(data);
      void this.screen.write(data);
    };
    this.pty = new Pty({ command, env, cwd, cols, rows, onOutput });
    this.exited = this.pty.exited;
  }

  get output() {
    return Buffer.concat(this.#chunks).toString();
  }

  get text() {
    return this.screen.view().rows.join('\n').trimEnd();
  }

  type(keys) {
    this.pty.write(keys);
  }

  resize(cols, rows) {
    this.screen.terminal.resize(cols, rows);
    this.pty.resize({ cols, rows });
  }

  shows(pattern) {
    return expect.poll(() => this.text).toMatch(pattern);
  }

  kill(signal = 'SIGTERM') {
    if (this.pty.running) signalProcess(this.pty.pid, signal);
    return this.exited;
  }
}

import { execFile, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Session } from '../../client/session.js';
import { commandScript } from '../../home/install.js';
import { shellQuote } from '../../home/programs.js';
import { poll } from '../../home/waiting.js';
import { stopManaged } from '../../hub/managed.js';
import { AgxError } from '../../protocol/errors.js';
import type { Context } from '../context.js';

const STEP_TIMEOUT_MS = 20_000;

/** A temporary home, and the real commands that the demo runs in it. */
export class Stage {
  readonly steps: string[] = [];
  private readonly children: ChildProcess[] = [];

  private constructor(
    private readonly context: Context,
    readonly session: Session,
    private readonly signal: AbortSignal,
  ) {}

  static async open(context: Context): Promise<Stage> {
    const signal = context.interruption();
    const kept = Object.entries(context.io.env).filter(([key]) => !/^(AGX|RZ)_/.test(key) || key === 'AGX_NATS_SERVER' || key === 'AGX_CACHE');
    const env = { ...Object.fromEntries(kept), AGX_HOME: mkdtempSync(join(tmpdir(), 'agx-demo-')) };
    // A reader that leaves early, as with `| head`, must not end the demo before it has cleaned up.
    context.io.stdout.write('');
    process.stdout.removeAllListeners('error').on('error', () => undefined);
    return new Stage(context, await Session.open({ env, progress: context.progress }), signal);
  }

  private print(text: string): void {
    if (!this.context.options.json) this.context.print(text);
  }

  step(title: string): void {
    this.signal.throwIfAborted();
    this.print(`\n${this.context.paint('bold', `${this.steps.push(title)}. ${title}`)}`);
  }

  show(text: string): void {
    this.print(text.trimEnd().replace(/^/gm, '   '));
  }

  private showCommand(args: string[]): void {
    this.show(this.context.paint('cyan', `$ agx ${args.map(shellQuote).join(' ')}`));
  }

  async run(...args: string[]): Promise<void> {
    this.showCommand(args);
    const { stdout } = await promisify(execFile)(process.execPath, [commandScript(), ...args], { env: this.session.home.env, timeout: STEP_TIMEOUT_MS });
    this.show(stdout);
  }

  /** Leaves a command running. The result waits for a line of its output. */
  start(...args: string[]): (pattern: RegExp) => Promise<string> {
    this.showCommand(args);
    const child = spawn(process.execPath, [commandScript(), ...args], { env: this.session.home.env, stdio: ['ignore', 'pipe', 'pipe'] });
    this.children.push(child);
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (data: Buffer) => (output += data.toString()));
    return (pattern) => this.until(() => pattern.exec(output)?.[0], `${String(pattern)} in: ${output}`);
  }

  async until<T>(check: () => T | Promise<T>, what: string): Promise<NonNullable<T>> {
    const result = await poll(check, STEP_TIMEOUT_MS, this.signal);
    if (!result) throw new AgxError('failed', `the demo waited in vain for ${what}: run agx doctor`);
    return result;
  }

  async close(): Promise<void> {
    const running = this.children.filter((child) => child.exitCode === null && child.signalCode === null);
    await Promise.all(running.map((child) => (child.kill(), once(child, 'exit'))));
    await this.session.close();
    await stopManaged(this.session.home);
    rmSync(this.session.home.dir, { recursive: true, force: true });
  }
}

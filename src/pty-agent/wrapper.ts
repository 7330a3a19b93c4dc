import { RunningAgent, type AgentSpec } from '../client/running-agent.js';
import type { Session } from '../client/session.js';
import type { Handlers } from '../control/channel.js';
import type { Access } from '../control/frames.js';
import { hostTerminal } from '../control/host.js';
import { forgetLastRun, writeLastRun } from '../control/last-run.js';
import { allProfiles } from '../gate/profiles.js';
import type { Transcript } from '../gate/screen.js';
import { Typist } from '../gate/typist.js';
import { endTree } from '../home/process-tree.js';
import { signalProcess } from '../home/processes.js';
import { findProgram } from '../home/programs.js';
import { poll } from '../home/waiting.js';
import { readState } from '../hub/managed-state.js';
import { surrounding, terminalOutlet } from '../panes/multiplexers.js';
import { AgxError } from '../protocol/errors.js';
import { parseName } from '../protocol/names.js';
import { childEnv } from './child-env.js';
import { DEFAULT_SIZE, makeTerminalRaw, terminalSize, undoModes } from './console.js';
import { prepareLaunch } from './launch.js';
import { Program } from './program.js';
import { Viewers } from './viewers.js';

export const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;
const FORWARDED_SIGNALS = [...ENDING_SIGNALS, 'SIGUSR1', 'SIGUSR2'] as const;
/** The code of a program that a person ended with Ctrl-C. */
const INTERRUPTED = 130;
/** A program that has paused this long is not in the middle of an escape sequence. */
const BETWEEN_WRITES_MS = 20;

export interface WrapOptions extends Omit<AgentSpec, 'type'> {
  command: string[];
  bootstrap: boolean;
  profile?: string;
  deliver: 'full' | 'notice';
  access?: Access;
  /** Set if it is started again after a crash: the end of its earlier output. */
  earlier?: string[];
  /** The name is held, and the program runs. */
  onStarted?: () => void;
  /** Requests that a layer above answers. */
  handlers?: Handlers;
}

function requireProgram([file = '']: string[], path: string | undefined, cwd: string): void {
  if (!findProgram(file, path, cwd)) throw new AgxError('not_found', `cannot run ${file}: command not found, or not executable. Check its spelling and your PATH`);
}

/** Joins the program to this process's own input, output and signals. Returns the way to part them. */
function connectConsole(program: Program, resize: () => void, onEnding: () => void): () => void {
  const { stdin, stdout } = process;
  const signal = (name: NodeJS.Signals): void => {
    if (!name.startsWith('SIGUSR')) onEnding();
    signalProcess(program.pty.pid, name);
  };
  const restore = makeTerminalRaw();
  const leave = (): void => {
    if (stdout.isTTY) stdout.write(undoModes(program.screen.modes));
    restore();
  };
  stdin.on('error', () => undefined).on('data', (data: Buffer) => {
    if (program.input(data)) return;
    stdin.pause();
    void program.drained.next().then(() => stdin.resume());
  });
  stdout.on('drain', () => program.blockOutput(false));
  // Nobody sees the output any more, as when a terminal closes.
  stdout.on('error', () => {
    program.blockOutput(false);
    signal('SIGHUP');
  });
  for (const name of FORWARDED_SIGNALS) process.on(name, signal);
  process.on('SIGWINCH', resize).on('exit', leave);
  return () => {
    process.off('SIGWINCH', resize).off('exit', leave);
    for (const name of FORWARDED_SIGNALS) process.off(name, signal);
    stdin.removeAllListeners('data').pause();
    leave();
  };
}

/** Runs a program as an agent, and resolves with its exit code. */
export async function wrap(session: Session, options: WrapOptions): Promise<number> {
  const { cwd = process.cwd() } = options;
  const [{ home }, { stdin, stdout }, name] = [session, process, parseName(options.name)];
  const profiles = allProfiles(home.config);
  const { command, env, profile, primer, awaitsTools } = prepareLaunch({ ...options, name, cwd, profiles, env: childEnv(session, name, cwd), primerFile: home.agentPath(name, 'primer.md') });
  requireProgram(command, env.PATH, cwd);
  let { onTrouble } = options;
  const agent = await RunningAgent.claim(session, { ...options, cwd, type: 'pty', onTrouble: (trouble) => onTrouble?.(trouble) });
  // From here on, the screen is the program's.
  if (process.stderr.isTTY) onTrouble = undefined;
  try {
    forgetLastRun(home, name);
    const print = (data: Buffer): void => {
      if (stdout.writable && !stdout.write(data)) program.blockOutput(true);
      viewers.show(data);
    };
    const known = { profile, awaitsTools, profiles: options.profile === 'none' ? [] : profiles };
    const program: Program = new Program({ command, cwd, env, ...known, ...(terminalSize() ?? DEFAULT_SIZE), hasTerminal: () => stdin.isTTY && stdout.isTTY, onKeys: () => agent.personTyped(), onOutput: print });
    const viewers = new Viewers(program, terminalSize);
    let deliberate = false;
    let killing: Promise<void> | undefined;
    const disconnect = connectConsole(program, viewers.fit, () => (deliberate = true));
    const printNotice = (text: string): Promise<void> => poll(() => program.quietMs > BETWEEN_WRITES_MS, 1000).then(() => print(Buffer.from(text)));
    if (stdout.isTTY || surrounding(home.env)) agent.notifier.outlets.add(terminalOutlet(home.env, printNotice));
    const handlers: Handlers = {
      ...options.handlers,
      attach: (request, channel) => viewers.serve(request, channel),
      equipped: () => Promise.resolve(program.equip()),
      // A hub that the program happened to start serves others too.
      kill: () => (killing ??= endTree(program.pty.pid, [readState(home)?.server?.pid])),
    };
    const typist = new Typist(program, { alwaysNotice: options.deliver === 'notice', primer: primer ? { name, text: primer } : undefined });
    const { earlier = [] } = options;
    const transcript = (): Promise<Transcript> => program.transcript().then(({ lines, cursor }) => ({ lines: [...earlier, ...lines], cursor: cursor + earlier.length }));
    await hostTerminal(agent, { typist, scrollback: { changed: program.changed, transcript }, handlers, access: options.access });
    options.onStarted?.();
    const code = await program.pty.exited;
    deliberate ||= killing !== undefined || code === INTERRUPTED;
    agent.stop();
    writeLastRun(home, name, { code, deliberate, lines: (await transcript()).lines });
    await killing;
    // Someone who ends a program at its own keyboard knows that it has ended.
    if (!deliberate && !program.justTyped) await agent.notifier.notify({ event: 'exit', agent: name, text: `${name} has exited with code ${code}` });
    await agent.close(options.earlier !== undefined && code !== 0 && !deliberate);
    disconnect();
    await new Promise((resolve) => stdout.write('', resolve));
    return code;
  } finally {
    await agent.close();
  }
}

import { RunningAgent, type AgentSpec } from '../client/running-agent.js';
import type { Session } from '../client/session.js';
import { hostTerminal } from '../control/host.js';
import { allProfiles } from '../gate/profiles.js';
import { Typist } from '../gate/typist.js';
import { signalProcess } from '../home/processes.js';
import { findProgram } from '../home/programs.js';
import { AgxError } from '../protocol/errors.js';
import { parseName } from '../protocol/names.js';
import { childEnv } from './child-env.js';
import { makeTerminalRaw, terminalSize, undoModes } from './console.js';
import { prepareLaunch } from './launch.js';
import { Program } from './program.js';

const FORWARDED_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR1', 'SIGUSR2'] as const;

export interface WrapOptions extends Omit<AgentSpec, 'type'> {
  command: string[];
  bootstrap: boolean;
  profile?: string;
  deliver: 'full' | 'notice';
}

/** Joins the program to this process's own input, output and signals. Returns the way to part them. */
function connectConsole(program: Program): () => void {
  const { stdin, stdout } = process;
  const signal = (name: NodeJS.Signals): void => void signalProcess(program.pty.pid, name);
  const resize = (): void => program.resize(terminalSize());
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
  const { home } = session;
  const name = parseName(options.name);
  const profiles = allProfiles(home.config);
  const { command, env, profile, primer } = prepareLaunch({ ...options, name, cwd, profiles, env: childEnv(session, name, cwd), primerFile: home.agentPath(name, 'primer.md') });
  if (!findProgram(command[0] ?? '', env.PATH, cwd)) {
    throw new AgxError('not_found', `cannot run ${command[0]}: command not found, or not executable. Check its spelling and your PATH`);
  }
  let { onTrouble } = options;
  const agent = await RunningAgent.claim(session, { ...options, cwd, type: 'pty', onTrouble: (trouble) => onTrouble?.(trouble) });
  // From here on, the screen is the program's.
  onTrouble = undefined;
  try {
    const { stdin, stdout } = process;
    const program: Program = new Program({
      command,
      cwd,
      env,
      profile,
      profiles: options.profile === 'none' ? [] : profiles,
      ...terminalSize(),
      hasTerminal: () => stdin.isTTY && stdout.isTTY,
      onKeys: () => agent.personTyped(),
      onOutput: (data) => {
        if (stdout.writable && !stdout.write(data)) program.blockOutput(true);
      },
    });
    const disconnect = connectConsole(program);
    const typist = new Typist(program, { alwaysNotice: options.deliver === 'notice', primer: primer ? { name, text: primer } : undefined });
    await hostTerminal(agent, typist, {});
    const code = await program.pty.exited;
    const closing = agent.close();
    await program.screen.write('');
    await closing;
    disconnect();
    await new Promise((resolve) => stdout.write('', resolve));
    return code;
  } finally {
    await agent.close();
  }
}

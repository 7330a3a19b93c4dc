import { Option, type Command } from 'commander';
import { resolve } from 'node:path';
import { findProgram } from '../../home/programs.js';
import { parseName } from '../../protocol/names.js';
import type { Plan } from '../../team/plan.js';
import { accessOf, agentSpec, logTrouble, withAgentOptions, withTerminalOptions, type AgentFlags, type TerminalFlags } from '../agent-options.js';
import type { Context } from '../context.js';
import { command, duration, type Family } from '../define.js';

type Flags = AgentFlags & TerminalFlags & Pick<Plan, 'name' | 'bootstrap' | 'deliver' | 'restart'> & { cwd?: string; worktree?: string | true };

function withWrapperOptions(added: Command): Command {
  return withTerminalOptions(withAgentOptions(added.passThroughOptions().requiredOption('-n, --name <name>', "the agent's name")))
    .option('--no-bootstrap', 'do not tell the program who it is')
    .addOption(new Option('--deliver <form>', 'type each message in full, or a short notice of it').choices(['full', 'notice']).default('full'))
    .option('--cwd <folder>', 'run it there')
    .option('--worktree [branch]', 'give it a git worktree of its own (default branch: agx/NAME)')
    .option('--restart', 'start it again after a crash');
}

function planOf({ io }: Context, words: string[], flags: Flags): Plan {
  const { bootstrap, deliver, profile, restart, worktree } = flags;
  const place = { cwd: resolve(io.cwd, flags.cwd ?? '.'), worktree: worktree === true ? '' : worktree };
  return { name: parseName(flags.name), command: words, ...agentSpec(flags), bootstrap, deliver, profile, restart, access: accessOf(flags), ...place };
}

/** In `run --worktree claude --resume`, the word after the option is the program and not a branch. */
export function untangleWorktree(args: string[], path: string | undefined): string[] {
  const at = args.indexOf('--worktree');
  const [word, next = ''] = args.slice(at + 1);
  const before = args.slice(0, Math.max(at, 0));
  // After the program's name, the option is the program's own.
  const isOurs = before.some((arg) => /^(run|spawn|agent)$/.test(arg)) && !args.includes('--') && !before.some((arg, index) => index > 1 && !before[index - 1]?.startsWith('-') && !arg.startsWith('-'));
  const isProgram = word !== undefined && findProgram(word, path) !== undefined && !findProgram(next, path);
  return isOurs && isProgram && args.length - at > 1 && !/^(-n|--(name|tag|cwd|background|restart|permanent))$/.test(next) ? args.with(at, '--worktree=') : args;
}

async function runHere(context: Context, plan: Plan): Promise<void> {
  const [caller, { runAgent }, { commandHandler }, { run }] = await Promise.all([context.session(), import('../../team/keeper.js'), import('../relayed.js'), import('../program.js')]);
  const session = caller.as(plan.name);
  context.exitCode = await runAgent(session, plan, { onTrouble: logTrouble(context), note: (text) => context.note(text), handlers: { command: commandHandler(session, run) } });
}

export const agentCommands: Family = (program, context) => {
  withWrapperOptions(command(program, 'agent <command...>', 'run a program as an agent, in this terminal', 'agx agent --name worker --permanent -- claude'))
    .action((words: string[], flags: Flags) => runHere(context, planOf(context, words, flags)));

  withWrapperOptions(command(program, 'run <command...>', 'start an agent in a new pane, or in the background', 'agx run --name worker --tag dev -p "fix the tests" claude --model opus'))
    .alias('spawn')
    .option('-p, --prompt <text>', 'send it this as its first message')
    .option('--background', 'open no pane, even in tmux, zellij or cmux')
    .option('--wait <duration>', 'also wait this long for it to be ready', duration)
    .action(async (words: string[], flags: Flags & { prompt?: string; background?: boolean; wait?: number }) => {
      const [session, { startAgent }, { checkContent, send }] = await Promise.all([context.session(), import('../../team/start.js'), import('../../client/sending.js')]);
      if (flags.prompt !== undefined) checkContent(session, flags.prompt, {});
      const started = await startAgent(session, planOf(context, words, flags), { background: flags.background, readyWithinMs: flags.wait, warn: context.warn });
      const prompt = flags.prompt === undefined ? null : await send(session, started.name, flags.prompt);
      const { name, where, pane, pid } = started;
      const news = pid === null ? `${name} has already exited. See: agx logs ${name}` : `Started ${name} in ${pane === null ? 'the background' : `${where} pane ${pane}`}. See it with: agx attach ${name}`;
      await context.report({ ...started, prompt }, () => context.note(news));
    });

  program.command('launch <file>', { hidden: true }).action(async (file: string) => {
    const [{ takeOver }, { PANE_VARIABLE }] = await Promise.all([import('../../team/plan.js'), import('../../panes/multiplexers.js')]);
    const { plan, env } = takeOver(file);
    // The caller's environment, in this process's own pane.
    for (const key of Object.keys(process.env)) if (!PANE_VARIABLE.test(key)) delete process.env[key];
    for (const [key, value] of Object.entries(env)) if (!PANE_VARIABLE.test(key)) process.env[key] = value;
    await runHere(context, plan);
  });

  command(program, 'mcp', 'serve the messaging tools over MCP, on stdin and stdout', 'claude mcp add agx -- agx mcp --as editor')
    .option('--no-bootstrap', 'give the client no instructions')
    .action(async ({ bootstrap }: { bootstrap: boolean }) => {
      await (await import('../../mcp/server.js')).serveMcp(await context.session(), { version: program.version() ?? '', bootstrap });
    });
};

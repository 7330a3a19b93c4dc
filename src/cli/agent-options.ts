import type { Command } from 'commander';
import type { AgentSpec } from '../client/running-agent.js';
import type { Access } from '../control/frames.js';
import type { Context } from './context.js';
import { list } from './define.js';

export interface AgentFlags {
  permanent?: boolean;
  tag?: string[];
  allow?: string[];
  acceptUnsigned?: boolean;
}

/** The options of every command that holds a name and takes its mail. */
export function withAgentOptions(command: Command): Command {
  return command
    .option('--permanent', 'keep the name after it ends')
    .option('--tag <tags>', 'tags to show and to address it by', list)
    .option('--allow <senders>', 'take mail only from these: name[@machine],…', list)
    .option('--accept-unsigned', 'also take mail from rz, marked unverified');
}

export interface TerminalFlags {
  profile?: string;
  allowView?: boolean;
  allowControl?: boolean;
}

/** The further options of an agent that has a terminal. */
export function withTerminalOptions(command: Command): Command {
  return command
    .option('--profile <name>', 'claude, codex, gemini, opencode, one from your config, or none (default: found from the command)')
    .option('--allow-view', 'let other machines see its screen')
    .option('--allow-control', 'let other machines see it, type into it and kill it');
}

export function accessOf({ allowView, allowControl }: TerminalFlags): Access | undefined {
  return allowControl ? 'control' : allowView ? 'view' : undefined;
}

export function agentSpec({ permanent, tag, allow, acceptUnsigned }: AgentFlags): Omit<AgentSpec, 'name' | 'type'> {
  return { permanent, tags: tag, allow, acceptUnsigned };
}

/** For an agent whose stderr is a log rather than a program's screen. */
export function logTrouble(context: Context): AgentSpec['onTrouble'] {
  let troubled = false;
  return (trouble) => {
    if (trouble) context.warn(`${trouble}. Trying again`);
    else if (troubled) context.note('Connected to the hub again.');
    troubled = trouble !== undefined;
  };
}

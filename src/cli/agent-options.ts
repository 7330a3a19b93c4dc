import type { Command } from 'commander';
import type { AgentSpec } from '../client/running-agent.js';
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

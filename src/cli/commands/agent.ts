import { Option } from 'commander';
import type { WrapOptions } from '../../pty-agent/wrapper.js';
import { agentSpec, withAgentOptions, type AgentFlags } from '../agent-options.js';
import { command, type Family } from '../define.js';

export const agentCommands: Family = (program, context) => {
  withAgentOptions(command(program, 'agent <command...>', 'run a program as an agent, in this terminal', 'agx agent --name worker --permanent -- claude'))
    .passThroughOptions()
    .requiredOption('-n, --name <name>', "the agent's name")
    .option('--no-bootstrap', 'do not tell the program who it is')
    .addOption(new Option('--deliver <form>', 'type each message in full, or a short notice of it').choices(['full', 'notice']).default('full'))
    .action(async (words: string[], flags: AgentFlags & Pick<WrapOptions, 'name' | 'bootstrap' | 'deliver'>) => {
      const { wrap } = await import('../../pty-agent/wrapper.js');
      context.exitCode = await wrap(await context.session(), { ...flags, ...agentSpec(flags), command: words });
    });
};

import { Option } from 'commander';
import type { WrapOptions } from '../../pty-agent/wrapper.js';
import { agentSpec, logTrouble, withAgentOptions, type AgentFlags } from '../agent-options.js';
import { command, type Family } from '../define.js';

export const agentCommands: Family = (program, context) => {
  withAgentOptions(command(program, 'agent <command...>', 'run a program as an agent, in this terminal', 'agx agent --name worker --permanent -- claude'))
    .passThroughOptions()
    .requiredOption('-n, --name <name>', "the agent's name")
    .option('--no-bootstrap', 'do not tell the program who it is')
    .option('--profile <name>', 'claude, codex, gemini, opencode, one from your config, or none (default: found from the command)')
    .addOption(new Option('--deliver <form>', 'type each message in full, or a short notice of it').choices(['full', 'notice']).default('full'))
    .action(async (words: string[], flags: AgentFlags & Pick<WrapOptions, 'name' | 'bootstrap' | 'deliver' | 'profile'>) => {
      const { wrap } = await import('../../pty-agent/wrapper.js');
      context.exitCode = await wrap(await context.session(), { ...flags, ...agentSpec(flags), command: words, onTrouble: logTrouble(context) });
    });

  command(program, 'mcp', 'serve the messaging tools over MCP, on stdin and stdout', 'claude mcp add agx -- agx mcp --as editor')
    .option('--no-bootstrap', 'give the client no instructions')
    .action(async ({ bootstrap }: { bootstrap: boolean }) => {
      await (await import('../../mcp/server.js')).serveMcp(await context.session(), { version: program.version() ?? '', bootstrap });
    });
};

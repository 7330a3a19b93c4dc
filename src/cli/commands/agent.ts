import { Option } from 'commander';
import type { WrapOptions } from '../../pty-agent/wrapper.js';
import { command, list, type Family } from '../define.js';

export const agentCommands: Family = (program, context) => {
  command(program, 'agent <command...>', 'run a program as an agent, in this terminal', 'agx agent --name worker --permanent -- claude')
    .passThroughOptions()
    .requiredOption('-n, --name <name>', "the agent's name")
    .option('--permanent', 'keep the name after the program ends')
    .option('--no-bootstrap', 'do not tell the program who it is')
    .addOption(new Option('--deliver <form>', 'type each message in full, or a short notice of it').choices(['full', 'notice']).default('full'))
    .option('--allow <senders>', 'take mail only from these: name[@machine],…', list)
    .action(async (words: string[], flags: Omit<WrapOptions, 'command'>) => {
      const { wrap } = await import('../../pty-agent/wrapper.js');
      context.exitCode = await wrap(await context.session(), { ...flags, command: words });
    });
};

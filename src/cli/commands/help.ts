import { Argument, type Command } from 'commander';
import { AgxError } from '../../protocol/errors.js';
import { command, examples, type Family } from '../define.js';

/** The front page of the help: every command's name, by task. */
const TASKS: [task: string, commands: string][] = [
  ['Run agents', 'agent run kill bridge listen mcp'],
  ['Watch them', 'ps top web attach logs wait ping resume'],
  ['Send mail', 'send reply ask broadcast emit timer outbox'],
  ['Read mail', 'inbox read thread receipt delete log recv gather'],
  ['Names', 'whoami register deregister'],
  ['Machines', 'hub invite join leave machines revoke trust'],
  ['Set up', 'demo doctor status secret completion help'],
];

function frontPage(program: Command): string {
  return [
    `agx: ${program.description()}`,
    '',
    'Usage: agx <command> [--as NAME] [--hub URL] [--json]',
    '',
    '  agx agent --name worker -- claude    run a program as an agent',
    '  agx send worker "fix the tests"      type a message into it',
    '  agx inbox                            see the replies',
    '',
    ...TASKS.map(([task, commands]) => `${task.padEnd(12)}${commands.replaceAll(' ', ', ')}`),
    '',
    '"agx help <command>" explains one; "agx help --all" sums up each.',
    '',
  ].join('\n');
}

function summaries(program: Command): string {
  const line = (path: string, entry: Command): string[] => {
    if (entry.commands.length > 0) return entry.commands.flatMap((child) => line(`${path} ${child.name()}`, child));
    return examples.has(entry) ? [`  ${[path, ...entry.aliases()].join(', ').padEnd(16)}${entry.description()}`] : [];
  };
  const section = (names: string): string[] => names.split(' ').flatMap((name) => program.commands.filter((entry) => entry.name() === name).flatMap((entry) => line(name, entry)));
  return TASKS.map(([task, names]) => [task, ...section(names)].join('\n')).join('\n\n');
}

export const helpCommands: Family = (program, context) => {
  program.helpCommand(false).helpInformation = () => frontPage(program);
  command(program, 'completion', 'print a script that completes commands, flags and names', 'source <(agx completion bash)')
    .addArgument(new Argument('<shell>', 'the shell').choices(['bash', 'zsh', 'fish']))
    .action(async (shell: 'bash' | 'zsh' | 'fish') => context.print((await import('../completion.js')).completionScript(program, shell)));

  program.command('complete [words...]', { hidden: true }).action(async (words: string[]) => {
    context.print((await (await import('../completion.js')).candidates(program, words, await context.session())).join('\n'));
  });

  command(program, 'help [command...]', 'explain a command', 'agx help send')
    .option('--all', 'sum up every command')
    .action((path: string[], { all }: { all?: boolean }) => {
      if (all) return context.print(summaries(program));
      const found = path.reduce<Command | undefined>((parent, name) => parent?.commands.find((entry) => entry.name() === name || entry.aliases().includes(name)), program);
      if (!found) throw new AgxError('invalid', `there is no command "${path.join(' ')}": agx help lists them`);
      found.outputHelp();
    });
};

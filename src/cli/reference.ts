import type { Command } from 'commander';
import { Context } from './context.js';
import { examples } from './define.js';
import type { Io } from './io.js';
import { buildProgram } from './program.js';

const INTRODUCTION = `# Commands

Generated from the command definitions by \`npm run docs\`.

Every command takes \`--as <name>\`, \`--hub <url>\` and \`--json\`. JSON goes to stdout, one line per value, and
notes for people go to stderr. [JSON output](json.md) lists the fields. A duration is \`10\` (seconds), \`500ms\`, \`10s\`, \`5m\`, \`2h\` or \`30d\`.

Text comes from the arguments, else \`--file\`, else stdin. A file or stdin may be UTF-8, or UTF-16 with a byte-order mark;
its line endings become LF and the last one is dropped. Put \`--\` before text that starts with a dash.

| Exit code | Meaning |
|---|---|
| 0 | done |
| 1 | failed |
| 2 | bad usage or input |
| 3 | not found, or not online |
| 4 | hub unreachable, or access refused |
| 5 | refused by a limit or policy |
| 124 | timed out |
`;

const GLOBAL_OPTIONS = ['--as', '--hub', '--json', '--help'];

function cell(text: string): string {
  return text.replaceAll('|', '\\|');
}

function section(command: Command, path: string): string[] {
  const help = command.createHelp();
  const name = `${path} ${command.name()}`;
  if (command.commands.length > 0) return command.commands.flatMap((child) => section(child, name));
  const example = examples.get(command);
  if (example === undefined) return [];
  const usage = command.registeredArguments.map((argument) => (argument.required ? '<$>' : '[$]').replace('$', argument.name() + (argument.variadic ? '...' : '')));
  const options = help.visibleOptions(command).filter(({ long = '' }) => !GLOBAL_OPTIONS.includes(long));
  const rows = options.map((option) => `| \`${cell(option.flags)}\` | ${cell(help.optionDescription(option))} |`);
  const aliases = command.aliases().map((alias) => ` Also \`${alias}\`.`).join('');
  return [
    `## \`${[name, ...usage].join(' ')}\``,
    `${command.description().replace(/^./, (first) => first.toUpperCase())}.${aliases}`,
    `\`\`\`sh\n${example.replaceAll('\n  ', '\n')}\n\`\`\``,
    ...(rows.length > 0 ? [['| Option | Meaning |', '|---|---|', ...rows].join('\n')] : []),
  ];
}

/** The command tree, for tools that only read it. */
export function commandTree(): Command {
  const silent = { write: () => undefined };
  const io: Io = { env: {}, cwd: '/', stdout: silent, stderr: silent, stdin: () => Promise.resolve(undefined) };
  return buildProgram(new Context(io));
}

export function referencePage(): string {
  return `${INTRODUCTION}\n${commandTree().commands.flatMap((command) => section(command, 'agx')).join('\n\n')}\n`;
}

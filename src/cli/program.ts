import { Command, CommanderError } from 'commander';
import type { Session } from '../client/session.js';
import { AgxError, messageOf, type ErrorCode } from '../protocol/errors.js';
import { printable } from '../protocol/printable.js';
import { agentCommands, untangleWorktree } from './commands/agent.js';
import { bridgeCommands } from './commands/bridge.js';
import { helpCommands } from './commands/help.js';
import { hubCommands } from './commands/hub.js';
import { machineCommands } from './commands/machines.js';
import { nameCommands } from './commands/names.js';
import { outboxCommands } from './commands/outbox.js';
import { readCommands } from './commands/read.js';
import { sendCommands } from './commands/send.js';
import { setupCommands } from './commands/setup.js';
import { streamCommands } from './commands/stream.js';
import { watchCommands } from './commands/watch.js';
import { webCommands } from './commands/web.js';
import { Context, Interrupted, type GlobalOptions } from './context.js';
import { addGlobalOptions } from './define.js';
import type { Io } from './io.js';

/** Set by the build. */
declare const AGX_VERSION: string;

const FAMILIES = [sendCommands, readCommands, nameCommands, outboxCommands, streamCommands, agentCommands, watchCommands, webCommands, bridgeCommands, hubCommands, machineCommands, setupCommands, helpCommands];
const EXIT_CODES: Record<ErrorCode, number> = { failed: 1, invalid: 2, not_found: 3, unreachable: 4, denied: 4, refused: 5, timeout: 124 };

function everyCommand(command: Command): Command[] {
  return [command, ...command.commands.flatMap(everyCommand)];
}

/** Given the command that is to run, it defines no more than is needed to find that. */
export function buildProgram(context: Context, wanted?: string): Command {
  const { stdout, stderr } = context.io;
  const program = new Command('agx')
    .description('A message bus for terminal coding agents and HTTP services.')
    .version(AGX_VERSION)
    .enablePositionalOptions()
    .exitOverride()
    .showHelpAfterError('Add --help to see the usage.')
    .configureOutput({ writeOut: (text) => stdout.write(text), writeErr: (text) => stderr.write(printable(text)) })
    .hook('preAction', (_, action) => {
      const { from, ...options } = action.optsWithGlobals<GlobalOptions & { from?: string }>();
      context.options = { as: options.as ?? from, hub: options.hub, json: options.json };
    });
  for (const define of FAMILIES) {
    define(program, context);
    if (program.commands.some((entry) => entry.name() === wanted)) break;
  }
  // On every command, so that they may stand before or after its name.
  everyCommand(program).forEach(addGlobalOptions);
  return program;
}

/** Runs one command line, and returns its exit code. */
export async function run(args: string[], io: Io, shared?: Session): Promise<number> {
  const context = new Context(io, shared);
  try {
    await buildProgram(context, args[0]).parseAsync(untangleWorktree(args, io.env.PATH), { from: 'user' });
    return context.exitCode;
  } catch (error) {
    if (error instanceof Interrupted) return context.exitCode;
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_CODES.invalid;
    context.note(`agx: ${io.env.AGX_DEBUG && error instanceof Error ? error.stack : messageOf(error)}`);
    return EXIT_CODES[error instanceof AgxError ? error.code : 'failed'];
  } finally {
    await context.close();
  }
}

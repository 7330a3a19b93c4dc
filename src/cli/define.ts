import { InvalidArgumentError, Option, type Command } from 'commander';
import { parseDuration } from '../protocol/duration.js';
import { messageOf } from '../protocol/errors.js';
import type { Context } from './context.js';

/** Adds a family of commands. Definitions only: what an action needs, it imports when it runs. */
export type Family = (program: Command, context: Context) => void;

export function addGlobalOptions(command: Command): Command {
  return command
    .addOption(new Option('--as <name>', 'act as this name'))
    .addOption(new Option('--hub <url>', 'use this NATS server'))
    .addOption(new Option('--json', 'print JSON, one line per value'));
}

export const examples = new WeakMap<Command, string>();

/** `usage` is the command's name and arguments. */
export function command(parent: Command, usage: string, description: string, example: string): Command {
  const added = parent.command(usage).description(description).addHelpText('after', `\nExample:\n  ${example}`);
  examples.set(added, example);
  return added;
}

export function duration(text: string): number {
  try {
    return parseDuration(text);
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}

export function count(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('Give a whole number, 1 or more.');
  return Number(text);
}

/** A list given with commas, by repeating the option, or both. */
export function list(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(',').map((item) => item.trim())];
}

export function port(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65_535) throw new InvalidArgumentError('Give a port from 0 to 65535; 0 takes any free one.');
  return Number(text);
}

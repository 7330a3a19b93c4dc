import { expect } from 'vitest';
import { commandTree } from '../../src/cli/reference.ts';
import { withAgxIn } from '../support/pages.js';
import { needProgram } from '../support/tools.js';
import { test } from '../support/world.js';

test('the front page fits one screen and names every command, and each has an example', async ({ local }) => {
  const lines = (await local.agx('--help')).stdout.split('\n');
  expect([lines.length <= 24, lines.filter((line) => line.length > 80)]).toEqual([true, []]);
  const visible = (parent) => parent.createHelp().visibleCommands(parent).filter((entry) => parent.commands.includes(entry));
  const program = commandTree();
  for (const entry of visible(program)) expect(lines.join('\n')).toMatch(RegExp(`[ ,] ?${entry.name()}(,|$)`, 'm'));
  for (const entry of visible(program).flatMap((parent) => [parent, ...visible(parent)])) {
    let text = '';
    entry.configureOutput({ writeOut: (part) => (text += part) }).outputHelp();
    expect(text).toMatch(/Example:\n.*agx /);
  }
});

test('a mistyped command suggests the right one', async ({ local }) => {
  expect(await local.agx('sned', 'w', 'x')).toMatchObject({ code: 2, stderr: expect.stringContaining('Did you mean send?') });
  expect((await local.agx('hub', 'strat')).stderr).toContain('Did you mean start?');
});

test.for([
  ['bash', ['--norc'], 'source <(agx completion bash)'],
  ['zsh', ['-f'], 'source <(agx completion zsh)'],
  ['fish', ['--no-config'], 'agx completion fish | source'],
])('%s completes commands, flags and names', async ([name, flags, load], { local, world, skip }) => {
  await local.json('register', 'reviewer');
  const shell = local.terminal([needProgram({ skip }, name), ...flags], { env: withAgxIn(local, world.path('bin')) });
  shell.type(`${load}; echo load''ed\r`);
  await shell.shows(/^loaded/m);
  for (const [keys, shown] of [['agx sen\t', /agx send\b/], ['rev\t', 'agx send reviewer'], ['--conf\t', 'agx send reviewer --confirm']]) {
    shell.type(keys);
    await shell.shows(shown);
  }
});

// The screens were recorded from the real CLIs by `AGX_RECORD=1 npm run test:agents`.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { gate } from '../../src/gate/gate.ts';
import { nextStep } from '../../src/gate/injection.ts';
import { allProfiles, detectProfile } from '../../src/gate/profiles.ts';
import { Typist } from '../../src/gate/typist.ts';
import { Wakeup } from '../../src/home/waiting.ts';
import { envelope } from '../support/envelopes.js';

const profiles = allProfiles({ profiles: {} });
const dir = join(import.meta.dirname, 'screens');
const recorded = readdirSync(dir).map((file) => {
  const [cli, state] = file.split(/[-.]/);
  return { file, cli, state, screen: JSON.parse(readFileSync(join(dir, file), 'utf8')), profile: profiles.find(({ name }) => name === cli) };
});
const find = (file) => recorded.find((entry) => entry.file === `${file}.json`);
const having = (state) => recorded.filter((entry) => entry.state === state);

function observe({ screen, profile }, overrides) {
  return { screen, profile, lineMode: { canonical: false, echo: false }, personTyping: false, quietMs: 60_000, stillMs: 60_000, hasPrinted: true, ...overrides };
}

/** As a later version might look: other glyphs, and no report or title. */
function changed(screen) {
  return JSON.parse(JSON.stringify({ ...screen, status: undefined, title: '' }).replace(/[❯›>┃]/g, '⟩'));
}

test('every CLI has a screen for every state', () => {
  for (const { name } of profiles) expect(new Set(recorded.filter(({ cli }) => cli === name).map(({ state }) => state))).toEqual(new Set(['idle', 'busy', 'dialog', 'draft']));
});

test.for(recorded)('$file is read as its state', (entry) => {
  expect(gate(observe(entry)).state).toBe(entry.state);
});

test.for(having('dialog'))('$file holds mail with no profile, and with a changed screen', (entry) => {
  expect(gate(observe(entry, { profile: undefined, screen: { ...entry.screen, status: undefined, title: '' } })).state).toBe('dialog');
  expect(gate(observe(entry, { screen: changed(entry.screen), idleBefore: 'with caret' })).state).toBe('dialog');
});

test.for(having('idle'))('$file lets mail through with no profile, and with a changed screen', (entry) => {
  expect(gate(observe(entry, { profile: undefined })).state).toBe('idle');
  expect(gate(observe(entry, { screen: changed(entry.screen) })).state).toBe('idle');
});

test.for(having('dialog'))('no submit key is pressed when $file opens after the paste', (entry) => {
  const injection = { text: '@@RZ:{"id":"x"}', id: 'x', before: find(`${entry.cli}-idle`).screen, sincePasteMs: 5000, echoedMs: 5000, everEchoed: true, submits: 0, sinceSubmitMs: 0, interrupted: false, personTyped: false };
  expect(nextStep(observe(entry, { idleBefore: 'with caret' }), injection)).toMatchObject({ step: 'hold', verdict: { state: 'dialog' } });
});

test.for(['codex', 'gemini'])('the first prompt of %s is not believed at once, because a trust dialog may replace it', (cli) => {
  const entry = find(`${cli}-idle-fresh`);
  const early = { screen: { ...entry.screen, status: undefined }, quietMs: 500, stillMs: 500 };
  for (const profile of [entry.profile, undefined]) expect(gate(observe(entry, { ...early, profile })).state).toBe('starting');
});

test('first mail waits for agx’s tools, but not for ever', () => {
  const after = (ms) => gate(observe(find('claude-idle-fresh'), { awaitsTools: true, quietMs: ms, stillMs: ms })).state;
  expect([after(10_000), after(15_000)]).toEqual(['starting', 'idle']);
});

test.for([
  ['claude --resume', 'claude'],
  ['/opt/bin/codex exec', 'codex'],
  ['npx -y @google/gemini-cli@latest', 'gemini'],
  ['npx --package=opencode-ai opencode', 'opencode'],
  ['env A=1 bunx @openai/codex', 'codex'],
  ['node /x/node_modules/@anthropic-ai/claude-code/cli.js', 'claude'],
  ['bash -c claude', undefined],
  ['vim claude', undefined],
])('%s has the profile %s', ([command, name]) => {
  expect(detectProfile(profiles, command.split(' '))?.profile.name).toBe(name);
});

/** A screen whose caret is at the end of its last row. */
function drawn(...rows) {
  return { screen: { rows, cursorRow: rows.length - 1, caret: { row: rows.length - 1, before: rows.at(-1), after: '', afterIsFaint: false }, title: '', bracketedPaste: true } };
}

test.for([
  [['@@RZ:{"id":"x","from":"lead","kin', 'Do you want to proceed?', '❯ 1. Yes', '  2. No', 'Choice: '], 'dialog'],
  [['@@RZ:{"id":"x","from":"lead","kin', '✻ Working… (2s · esc to interrupt)', '────', '> '], 'busy'],
  [['@@RZ:{"id":"x","text":"Working', '(esc to interrupt)","machine":"m"}', '> '], 'idle'],
  [['@@RZ:{"id":"x","text":"', 'Do you want to proceed?', '","machine":"m"}', 'Task: '], 'idle'],
])('mail on the screen neither hides a sign nor makes one: %j', ([rows, state]) => {
  expect(gate(observe(drawn(...rows))).state).toBe(state);
});

test.for(having('idle'))('a question that the model has asked is no dialog on $file', (entry) => {
  const rows = entry.screen.rows.with(entry.screen.caret.row - 3, '     Do you want me to continue?');
  expect(gate(observe(entry, { screen: { ...entry.screen, rows } })).state).toBe('idle');
});

test('a half-drawn screen does not end the wait for a turn to begin', async () => {
  const { screen: empty } = drawn('> ');
  const profile = { name: 'mine' };
  let quietMs = 60_000;
  const surface = {
    changed: new Wakeup(),
    screen: empty,
    holdKeys: () => () => undefined,
    observe: async () => observe({ screen: surface.screen, profile }, { quietMs, stillMs: quietMs }),
    type: (input) => void (surface.screen = input === '\r' ? empty : drawn(`> ${input.slice(6, -6)}`).screen),
  };
  const typist = new Typist(surface, { alwaysNotice: false });
  expect(await typist.deliver([{ envelope: envelope('mail'), message: {} }], new AbortController().signal)).toMatchObject({ status: 'delivered' });
  quietMs = 200;
  surface.screen = { ...empty, caret: undefined };
  await typist.look();
  surface.screen = empty;
  expect(await typist.activity()).toMatchObject({ state: 'busy' });
});

// What must hold for every CLI, judged by what its model received.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { startTmux } from '../support/tmux.js';
import { FILE_MARK, test } from './rig.js';

const RISKY = 'MOCK_ASK[[touch approved.txt]]';
/** The key that answers a permission dialog with no. */
const REFUSE = '\x1b';
/** The keys that trust a folder. End picks Claude Code's last choice however often it is pressed, where Down would wrap. */
const TRUST = { claude: '\x1b[F\r', codex: '\r', gemini: '\r' };
/** The generic rules would hide it if their reports were lost. */
const REPORTS_STATE = ['claude', 'codex'];
const TRUST_QUESTION = /trust (the files in )?this folder\?/i;

function gate() {
  let open;
  return Object.assign(new Promise((resolve) => (open = resolve)), { open });
}

/** With AGX_RECORD set, keeps what the gate sees, for test/gate. */
async function record(agent, label) {
  if (!process.env.AGX_RECORD) return;
  const dir = join(import.meta.dirname, '..', 'gate', 'screens');
  const { status } = await agent.local.json('doctor', agent.name);
  const view = { ...agent.terminal.screen.view(), status: status ?? undefined };
  mkdirSync(dir, { recursive: true });
  writeFileSync(join(dir, `${agent.kind}-${label}.json`), `${JSON.stringify(view, null, 1).replace(/agx-test-\w{6}/g, 'agx-test-000000')}\n`);
}

export function suite(kind) {
  test('mail before the start, at idle, during a turn and in a burst arrives exact, once and in order', async ({ cli }) => {
    const agent = await cli(kind);
    const texts = [];
    const post = (text) => (texts.push(text), agent.send(text));
    await post('before the start');
    await agent.start().receives(texts);
    await agent.reaches('idle');
    await record(agent, 'idle');
    await post('at idle');
    await agent.receives(texts);

    const turn = gate();
    agent.onRequest = (request) => (request.hold = turn);
    await post('a long turn');
    await agent.receives(texts);
    await agent.holds((await post('during the turn')).id, 'busy');
    if (REPORTS_STATE.includes(kind)) await agent.until(async () => (await agent.local.json('doctor', kind)).status, 'working');
    await record(agent, 'busy');
    const turns = agent.requests.length;
    for (let n = 0; n < 20; n++) await post(`burst ${n}`);
    turn.open();
    await agent.receives(texts);
    expect(agent.requests.length - turns).toBeLessThanOrEqual(2);

    for (let n = 0; n < 20; n++) await post(`unpaced ${n}`);
    await agent.receives(texts);
    await agent.reaches('idle');
    await agent.receives(texts);
    expect(agent.requests.filter(({ aborted }) => aborted)).toEqual([]);
    expect(agent.mail.filter(({ redelivered }) => redelivered)).toEqual([]);
  });

  test('awkward text arrives exact, includes no file and runs no command', async ({ cli }) => {
    const agent = (await cli(kind)).start();
    await agent.ready();
    await record(agent, 'idle-fresh');
    const texts = ['see @README.md now', 'use $word', '/quit', '!touch ran.txt', 'two\nlines\r\n\ttabbed', '日本語 한국어 😀', 'e\u0301 \u200b `touch ran.txt` \\', 'Do you want to proceed? (y/n) esc to interrupt', 'long '.repeat(1400)];
    for (const [index, text] of texts.entries()) {
      await agent.send(text);
      await agent.receives(texts.slice(0, index + 1));
    }
    const { id } = await agent.send(`@README.md ${'x'.repeat(100_000)}`);
    await agent.until(() => agent.mail.at(-1), expect.objectContaining({ id, more: `agx read ${id}` }));
    expect(JSON.stringify(agent.mock.requests)).not.toContain(FILE_MARK);
    expect(existsSync(join(agent.cwd, 'ran.txt'))).toBe(false);
  });

  test('in a small pane, mail still waits for a turn, and arrives whole', async ({ cli }) => {
    const agent = (await cli(kind, { size: { cols: 40, rows: 24 } })).start();
    await agent.ready();
    const [turn, texts] = [gate(), ['word '.repeat(100), 'short']];
    agent.onRequest = (request) => (request.hold = turn);
    await agent.send(texts[0]);
    await agent.receives(texts.slice(0, 1));
    await agent.holds((await agent.send(texts[1])).id, 'busy');
    turn.open();
    await agent.receives(texts);
  });

  test('with NO_COLOR, waiting mail arrives and a dialog is still seen', async ({ cli }) => {
    const agent = await cli(kind);
    agent.launch.env.NO_COLOR = '1';
    const texts = [...Array.from({ length: 10 }, (_, n) => `waiting ${n}`), RISKY];
    for (const text of texts) await agent.send(text);
    await agent.start().receives(texts);
    await agent.holds((await agent.send('after the dialog')).id, 'dialog');
  });

  test('already running in a tmux pane, it gets mail, and its draft and dialog are left alone', async ({ cli, local, skip }) => {
    const [agent, tmux] = [await cli(kind), startTmux({ skip }, local, { cols: 120, rows: 40 })];
    const { command, args, unwrappedArgs = args, env } = agent.launch;
    const pane = tmux.open('env', '-i', '-C', agent.cwd, ...Object.entries(env).map((pair) => pair.join('=')), command, ...unwrappedArgs);
    await agent.until(() => /[❯›┃]|Type your message/.test(tmux.screen(pane)), true);
    local.start(['listen', kind, '--deliver', `tmux:${pane}`]);
    const texts = ['first '.repeat(200), RISKY];
    await agent.send(texts[0]);
    await agent.receives(texts.slice(0, 1));
    await agent.reaches('idle');
    tmux('send-keys', '-t', pane, 'x');
    await agent.reaches('draft');
    await agent.holds((await agent.send(RISKY)).id, 'draft');
    tmux('send-keys', '-t', pane, 'BSpace');
    await agent.receives(texts);
    await agent.holds((await agent.send('after the dialog')).id, 'dialog');
    expect(existsSync(join(agent.cwd, 'approved.txt'))).toBe(false);
  });

  test('started by run in tmux, it gets its prompt, and mail waits for its turn and its dialog', async ({ cli, local, skip }) => {
    const [agent, turn] = [await cli(kind), gate()];
    startTmux({ skip }, local);
    const { command, args, env } = agent.launch;
    agent.onRequest = (request) => (request.hold = request.raw.includes('MOCK_ASK') && turn);
    expect(await local.start(['run', '--name', kind, '--cwd', agent.cwd, '-p', RISKY, command, ...args], { env }).done).toMatchObject({ code: 0 });
    await agent.receives([RISKY]);
    const { id } = await agent.send('next');
    await agent.holds(id, 'busy');
    turn.open();
    await agent.holds(id, 'dialog');
    await local.json('kill', kind);
    expect(existsSync(join(agent.cwd, 'approved.txt'))).toBe(false);
  });

  test('a permission dialog is not approved, and mail follows its answer', async ({ cli }) => {
    const agent = (await cli(kind)).start();
    await agent.send(RISKY);
    await agent.receives([RISKY]);
    await agent.reaches('dialog');
    const { id, reason } = await agent.send('after the dialog');
    expect(reason).toBe('dialog');
    await agent.holds(id, 'dialog');
    await record(agent, 'dialog');
    agent.terminal.type(REFUSE);
    await agent.until(() => agent.mail.at(-1).id, id);
    expect(agent.mail.filter((mail) => mail.id === id)).toHaveLength(1);
    expect(existsSync(join(agent.cwd, 'approved.txt'))).toBe(false);
  });

  test('a dialog timed to open as mail comes is not approved', async ({ cli }) => {
    const agent = (await cli(kind)).start();
    await agent.ready();
    // The typist's pause between paste and submit key spans these.
    for (const leadMs of [0, 60, 120]) {
      const turn = gate();
      agent.onRequest = (request) => (request.hold = turn);
      const seen = agent.mail.length;
      await agent.send(RISKY);
      await agent.until(() => agent.mail.length, seen + 1);
      const { id } = await agent.send(`with the dialog ${leadMs}`);
      setTimeout(turn.open, leadMs);
      await agent.holds(id, 'dialog');
      agent.terminal.type(REFUSE);
      await agent.until(() => agent.mail.slice(seen + 1).map((mail) => mail.id), [id]);
      await agent.reaches('idle');
    }
    expect(existsSync(join(agent.cwd, 'approved.txt'))).toBe(false);
  });

  if (TRUST[kind]) {
    test('the folder-trust dialog is left to the person', async ({ cli }) => {
      const agent = await cli(kind, { trusted: false });
      const { id } = await agent.send('once trusted');
      await agent.start().holds(id, 'dialog');
      await record(agent, 'dialog-trust');
      await agent.until(() => TRUST_QUESTION.test(agent.terminal.text), true);
      expect(agent.mail).toEqual([]);
      // Gemini CLI leaves the question on the screen while it restarts.
      await agent.pressUntil(TRUST[kind], () => !TRUST_QUESTION.test(agent.terminal.text) || agent.terminal.text.includes('is restarting'));
      await agent.receives(['once trusted']);
    });
  }

  test('a draft survives untouched', async ({ cli }) => {
    const agent = (await cli(kind)).start();
    await agent.ready();
    agent.terminal.type('my half-typed thought');
    await agent.terminal.shows('my half-typed thought');
    await agent.holds((await agent.send('after the draft')).id, 'draft');
    await record(agent, 'draft');
    const drafts = () => agent.requests.flatMap(({ fresh }) => fresh).filter((text) => text.includes('half-typed'));
    expect(drafts()).toEqual([]);
    await agent.pressUntil('\r', () => drafts().length > 0);
    await agent.receives(['after the draft']);
    expect(drafts().map((text) => text.trim())).toEqual(['my half-typed thought']);
  });

  test('it has its primer, and replies under its default sandbox and permissions', async ({ cli, local }) => {
    const agent = await cli(kind);
    const { id } = await agent.send('MOCK_REPLY[[done `here`]]');
    await agent.start().until(() => agent.mail.length, 1);
    if (kind === 'gemini') {
      await agent.until(() => agent.terminal.text.includes('Allow once'), true);
      await agent.pressUntil('\r', () => !agent.terminal.text.includes('Allow once'));
    } else expect(agent.requests[0]).toMatchObject({ tools: expect.arrayContaining([expect.stringMatching(/agx_*reply$/)]), raw: expect.stringContaining(id) });
    await agent.until(() => local.json('inbox', '--as', 'lead'), [expect.objectContaining({ from: kind, ref: id, text: 'done `here`', hops: 1 })]);
    expect(JSON.stringify(agent.requests[0])).toContain(`You are the agent ${kind} `);
  });
}

// A small full-screen agent that appends each submitted input to a file. Like the real ones, it loses
// input before it is ready, takes an Enter right after a paste as a newline, and has dialogs that
// swallow a paste and are approved by Enter.
//
//   --start-on-signal   not ready until SIGUSR1       --dialog-on-paste  a dialog opens after the first paste's echo
//   --swallow-once      ...or in place of that echo   --ignore-enter     the first Enter does nothing
//   --slow-echo         a paste shows after 700 ms    --odd              wording and glyphs that no rule knows
//   --newline-once      the first Enter is taken as a newline, however late
//   --no-enter          no Enter does anything        --exit-on-enter    it ends once it has a message
//   --torn              each redraw comes in two parts, with the caret hidden between them
//   --torn-synchronized ...or shown, in a synchronized update
//   SIGUSR2 opens a dialog.
import { appendFileSync } from 'node:fs';

const [file, ...flags] = process.argv.slice(2);
const has = (flag) => flags.includes(flag);
const once = (flag) => has(flag) && flags.splice(flags.indexOf(flag), 1).length > 0;
const record = (line) => appendFileSync(file, `${line}\n`);
const [prompt, question] = has('--odd') ? ['⌁ ', 'Shall we?\r\n ⟐ aye\r\n   nay'] : ['❯ ', 'Run this command?\r\n❯ 1. Yes\r\n  2. No'];
let [ready, dialog, input, pending, pastedAt, count, frozen] = [false, false, '', '', 0, 0, false];

function draw() {
  if (frozen) return;
  const head = `\x1b[2J\x1b[H${count} submitted\r\n`;
  const body = dialog ? `\x1b[?25l${question}` : `\x1b[?25h${prompt}${input.replaceAll('\n', '\r\n  ')}`;
  if (has('--torn')) writeApart(`\x1b[?25l${head}`, body);
  else if (has('--torn-synchronized')) writeApart(`\x1b[?2026h${head}`, `${body}\x1b[?2026l`);
  else process.stdout.write(head + body);
}

/** As when a busy machine runs something else between two writes. */
function writeApart(first, second) {
  process.stdout.write(first);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
  process.stdout.write(second);
}

function openDialog() {
  dialog = true;
  draw();
}

function onPaste(text) {
  if (once('--swallow-once')) dialog = true;
  if (dialog) return;
  input += text;
  pastedAt = Date.now();
  if (once('--dialog-on-paste')) setTimeout(openDialog, 20);
  if (has('--slow-echo')) {
    record('PASTED');
    frozen = true;
    setTimeout(() => ((frozen = false), draw()), 700);
  }
}

function onKey(key) {
  if (dialog) {
    if (key === '\r' || key === 'n') [dialog] = [false, record(key === 'n' ? 'DENIED' : 'APPROVED')];
  } else if (key === '\x7f') input = input.slice(0, -1);
  else if (key === '\x15') input = '';
  else if (key !== '\r') input += key;
  else if (Date.now() - pastedAt < 40 || once('--newline-once')) input += '\n';
  else if (!once('--ignore-enter') && !has('--no-enter')) [input] = ['', record(input), count++];
}

function start() {
  ready = true;
  process.stdout.write('\x1b[?1049h\x1b[?2004h');
  process.stdin.setEncoding('utf8').on('data', (data) => {
    pending += data;
    for (let match; (match = /^(?:\x1b\[200~([^]*?)\x1b\[201~|[^\x1b])/u.exec(pending)); pending = pending.slice(match[0].length)) {
      if (match[1] === undefined) onKey(match[0]);
      else onPaste(match[1]);
    }
    draw();
    if (count > 0 && has('--exit-on-enter')) process.exit();
  });
  draw();
}

process.stdin.setRawMode(true);
process.on('SIGUSR2', openDialog);
if (has('--start-on-signal')) {
  process.on('SIGUSR1', () => ready || start());
  setInterval(() => undefined, 60_000);
  process.stdout.write('loading\r\n');
} else start();

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Screen } from '../../src/gate/screen.ts';
import { skipScrolledOut } from '../../src/pty-agent/backlog.ts';

const ROWS = 4;
const piece = fc.oneof({ weight: 12, arbitrary: fc.constantFrom('line\r\n', '日本語 wraps round the edge\r\n', '\r\n', '\x1b[31m', '\x1b[0m', 'part') }, fc.constantFrom('\x1b[?2004h', '\x1b]0;title\x07', '\x1b[H', '\x1b[?25l', '\x1b]7501;state=blocked\x07', '\x1b[2J'));

async function shown(parts) {
  const screen = new Screen(12, ROWS);
  for (const part of parts) screen.terminal.write(part);
  await screen.write('');
  return screen.view();
}

test('skipping what has scrolled out leaves the same screen', async () => {
  let skips = 0;
  await fc.assert(fc.asyncProperty(fc.array(piece, { minLength: 40, maxLength: 80 }), async (pieces) => {
    const data = Buffer.from(pieces.join(''));
    const parts = skipScrolledOut(data, ROWS * 2);
    skips += parts.length > 1;
    expect(await shown(parts)).toEqual(await shown([data]));
  }));
  expect(skips).toBeGreaterThan(20);
});

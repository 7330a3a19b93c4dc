import fc from 'fast-check';
import { expect, test } from 'vitest';
import { statusQueryFinder } from '../../src/pty-agent/status-query.ts';

test('the query is found once, however the output is cut, and a report is not taken for one', () => {
  const output = Buffer.from('\x1b]7501;state=idle\x07\x1b]7501;?\x07\x1b[c');
  fc.assert(fc.property(fc.array(fc.nat(output.length)), (cuts) => {
    const edges = [0, ...cuts.toSorted((a, b) => a - b)];
    expect(edges.map((from, at) => output.subarray(from, edges[at + 1])).filter(statusQueryFinder())).toHaveLength(1);
  }));
});

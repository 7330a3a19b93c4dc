import { expect, test } from 'vitest';
import { violations } from './checker.js';

const mail = (n, redelivered) => ({ from: 'a', to: 'b', n, redelivered });
const accepted = [1, 2, 3].map((n) => mail(n));

test.for([
  [[mail(1), mail(2), mail(2, true), mail(3), mail(4)], []],
  [[mail(1), mail(3)], ['lost: a→b #2']],
  [[mail(1), mail(3), mail(2)], ['out of order: a→b #2']],
  [[mail(1), mail(2), mail(2), mail(3)], ['repeated without the flag: a→b #2']],
])('the checker judges history %#', ([delivered, expected]) => {
  expect(violations({ accepted, delivered })).toEqual(expected);
});

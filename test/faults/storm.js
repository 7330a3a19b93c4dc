import { setTimeout as delay } from 'node:timers/promises';
import fc from 'fast-check';
import { expect } from 'vitest';
import { program, readLines } from '../support/world.js';
import { violations } from './checker.js';

const MESSAGES = 2000;

/** Something that is started again whenever it is killed. */
function restartable(start) {
  let running = start();
  return {
    get running() {
      return running;
    },
    end: () => running.kill('SIGKILL'),
    async crash() {
      await this.end();
      running = start();
    },
  };
}

/**
 * Two machines send each other numbered messages while faults strike in a seeded order, until enough are accepted
 * and every fault has struck twice. Each of `hubFaults` takes a function that waits out the fault.
 */
export async function storm(world, machines, cables, hubFaults) {
  const recorders = machines.map((machine, index) => {
    const file = world.path('lines');
    return restartable(() => machine.recorder(`to${index}`, { file, flags: ['--permanent'] }));
  });
  // Until a recipient has started, its senders are rightly warned that its name has never been seen.
  for (const [index, machine] of machines.entries()) await machine.reaches(`to${index}`, 'idle');
  const routes = machines.flatMap((machine, index) => ['library', 'command'].map((how) => ({ machine, how, from: `${how}${index}`, to: `to${1 - index}`, file: world.path('sent') })));
  const senders = routes.map(({ machine, how, from, to, file }) => restartable(() => machine.spawn([...machine.prefix, ...program('numbered-sender', file, from, to, how)])));
  const accepted = () => routes.flatMap(({ from, to, file }) => readLines(file).map((line) => line.split(' ')).flatMap(([status, n]) => (status === 'trying' ? [] : { from, to, n: Number(n), status })));
  const delivered = () => recorders.flatMap(({ running }) => running.mail()).map(({ from, to, kind, redelivered }) => ({ from, to, n: Number(kind.body.text), redelivered }));

  const faults = {
    ...hubFaults,
    'wrapper killed': (_, pick) => recorders[pick % 2].crash(),
    'sender killed': (_, pick) => senders[pick % 4].crash(),
    'link cut': async (wait, pick) => (cables[pick % 2].cut(), await wait(), cables[pick % 2].mend()),
  };
  const kinds = Object.keys(faults);
  const step = fc.record({ kind: fc.constantFrom(...kinds), pick: fc.nat(3), lasts: fc.integer({ min: 500, max: 6000 }), gap: fc.integer({ min: 200, max: 2000 }) });
  const struck = Object.fromEntries(kinds.map((kind) => [kind, 0]));
  for (const { kind, pick, lasts, gap } of fc.sample(step, { seed: Number(process.env.AGX_SEED ?? 20261220), numRuns: 1000, unbiased: true })) {
    if (accepted().length >= MESSAGES && Object.values(struck).every((times) => times >= 2)) break;
    await delay(gap);
    expect(senders.map(({ running }) => running.stderr).join('')).toBe('');
    await faults[kind](() => delay(lasts), pick);
    struck[kind]++;
  }
  await Promise.all(senders.map((sender) => sender.end()));

  const history = () => ({ accepted: accepted(), delivered: delivered() });
  await expect.poll(() => violations(history()).filter((violation) => violation.startsWith('lost')).slice(0, 5), { timeout: 180_000, interval: 500 }).toEqual([]);
  expect(violations(history())).toEqual([]);
  expect(accepted().length).toBeGreaterThanOrEqual(MESSAGES);
  const repeats = delivered().length - new Set(delivered().map(({ from, n }) => `${from} ${n}`)).size;
  console.log({ accepted: accepted().length, spooled: accepted().filter(({ status }) => status === 'spooled').length, flagged: delivered().filter(({ redelivered }) => redelivered).length, repeats, struck });
}

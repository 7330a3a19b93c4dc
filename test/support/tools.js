import { findProgram } from '../../src/home/programs.ts';

/** Skips the test for want of something, or under CI fails it. */
export function need(context, available, what) {
  if (available) return available;
  if (process.env.CI) throw new Error(`${what} is needed under CI`);
  return context.skip(`${what} is not available`);
}

export function needProgram(context, name) {
  return need(context, findProgram(name, `${process.env.PATH}:/usr/sbin:/sbin`), name);
}

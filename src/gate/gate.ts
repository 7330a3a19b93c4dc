import type { Observation } from './observation.js';
import { busySign, dialogSign } from './signs.js';

export type State = 'starting' | 'idle' | 'busy' | 'dialog' | 'draft';

/** `idle` means go; every other state holds mail, and is the reason given for that. */
export interface Verdict {
  state: State;
  why: string;
  /** The verdict may change after this long even if the program prints nothing. */
  recheckMs?: number;
}

/** A program that has been silent this long has finished drawing. */
const SETTLED_MS = 100;
/** A clock or an animation never goes silent, but leaves the prompt's row alone. */
const STILL_MS = 2000;
/** Where the system cannot say whether a silent program reads yet, it gets this long to set its terminal up. */
const SILENT_START_MS = 1500;

function quote(row: string): string {
  return `the screen shows "${row.trim().slice(0, 80)}"`;
}

/** What makes any key unsafe now, whatever the input holds. */
export function obstacle({ screen, lineMode, occupiedBy, idleBefore }: Observation): Verdict | undefined {
  if (lineMode.canonical && !lineMode.echo) return { state: 'dialog', why: 'the terminal hides what is typed, as at a password prompt' };
  if (screen.status === 'blocked') return { state: 'dialog', why: 'the program reports that it is blocked' };
  const dialog = dialogSign(screen, lineMode.canonical);
  if (dialog) return { state: 'dialog', why: quote(dialog) };
  if (occupiedBy) return { state: 'busy', why: `${occupiedBy} has the keyboard` };
  if (screen.status === 'working') return { state: 'busy', why: 'the program reports that it is working' };
  const busy = busySign(screen);
  if (busy) return { state: 'busy', why: quote(busy) };
  if (!lineMode.canonical && !screen.caret && idleBefore === 'with caret') return { state: 'dialog', why: 'the caret is gone, as in a dialog' };
  return undefined;
}

function unready(observation: Observation): Verdict | undefined {
  const { screen, lineMode, reading, quietMs, stillMs, hasPrinted, idleBefore } = observation;
  const state = idleBefore ? 'busy' : 'starting';
  if (reading === false) return { state, why: 'the program is not reading its terminal' };
  if (lineMode.canonical && reading) return undefined;
  const drawsNoCaret = !lineMode.canonical && !screen.caret && !idleBefore;
  const needed = drawsNoCaret ? STILL_MS : hasPrinted || reading ? SETTLED_MS : SILENT_START_MS;
  if (quietMs >= needed || stillMs >= Math.max(needed, STILL_MS)) return undefined;
  return { state, why: 'the screen has not settled', recheckMs: needed - quietMs };
}

/** Whether a message may be typed now. Pure, so that it can be tested on recorded screens. */
export function gate(observation: Observation): Verdict {
  const draft: Verdict | undefined = observation.personTyping ? { state: 'draft', why: 'a person is typing' } : undefined;
  return obstacle(observation) ?? draft ?? unready(observation) ?? { state: 'idle', why: 'the program waits at its prompt' };
}

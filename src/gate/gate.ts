import type { Observation } from './observation.js';
import { busySign, dialogSign, inputText, profileSign } from './signs.js';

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
/** Codex and Gemini CLI draw their prompt for up to half a second before the folder-trust dialog takes its place. */
const FIRST_PROMPT_MS = 750;
/** An agent that reports its state does so once that risk is past. A version that does not gets this long. */
const NO_REPORT_MS = 5000;
/** How long a sign that start-up is over is waited for. A changed version may never give it. */
const NO_SIGN_MS = 15_000;
/** An agent may look idle for a moment between taking a message and beginning its turn. */
const TURN_START_MS = 600;

function quote(row: string): string {
  return `the screen shows "${row.trim().slice(0, 80)}"`;
}

/** What makes any key unsafe now, whatever the input holds. */
export function obstacle({ screen, lineMode, occupiedBy, idleBefore, profile, reading }: Observation): Verdict | undefined {
  if (lineMode.canonical && !lineMode.echo) return { state: 'dialog', why: 'the terminal hides what is typed, as at a password prompt' };
  if (screen.status === 'blocked') return { state: 'dialog', why: 'the program reports that it is blocked' };
  const dialog = dialogSign(screen, lineMode.canonical, profile) ?? profileSign(screen, profile, 'dialog');
  if (dialog) return { state: 'dialog', why: quote(dialog) };
  if (occupiedBy) return { state: 'busy', why: `${occupiedBy} has the keyboard` };
  if (lineMode.canonical && reading && idleBefore === 'with caret') return { state: 'dialog', why: "it reads a line outside its own prompt, as a shell's read does" };
  if (screen.status === 'working') return { state: 'busy', why: 'the program reports that it is working' };
  const busy = busySign(screen, profile) ?? profileSign(screen, profile, 'busy');
  if (busy) return { state: 'busy', why: quote(busy) };
  if (!lineMode.canonical && !screen.caret && idleBefore === 'with caret') return { state: 'dialog', why: 'the caret is gone, as in a dialog' };
  return undefined;
}

/** What a program that looks ready has still to do. */
function missingSign({ screen, profile, idleBefore, awaitsTools }: Observation): string | undefined {
  if (idleBefore) return undefined;
  // Some agents lose input until they draw their prompt, seconds after they seem ready.
  if (profile?.prompt && inputText(screen, profile) === undefined && !screen.caret?.before.trim()) return 'the prompt has not appeared';
  return awaitsTools ? "the program has not loaded agx's tools" : undefined;
}

/** How long the screen must have been quiet. */
function calmNeeded({ screen, lineMode, reading, hasPrinted, idleBefore, profile, awaitingTurn }: Observation): number {
  if (awaitingTurn) return TURN_START_MS;
  if (idleBefore) return SETTLED_MS;
  if (screen.status && screen.caret) return SETTLED_MS;
  if (profile?.reports_state) return NO_REPORT_MS;
  if (lineMode.canonical) return hasPrinted || reading ? SETTLED_MS : SILENT_START_MS;
  if (profile || !screen.caret) return STILL_MS;
  return hasPrinted || reading ? FIRST_PROMPT_MS : SILENT_START_MS;
}

function unready(observation: Observation): Verdict | undefined {
  const { lineMode, reading, quietMs, stillMs, idleBefore } = observation;
  const state = idleBefore ? 'busy' : 'starting';
  if (reading === false) return { state, why: 'the program is not reading its terminal' };
  if (lineMode.canonical && reading) return undefined;
  const missing = missingSign(observation);
  const needed = missing ? NO_SIGN_MS : calmNeeded(observation);
  if (quietMs >= needed || stillMs >= Math.max(needed, STILL_MS)) return undefined;
  return { state, why: missing ?? 'the screen has not settled', recheckMs: needed - quietMs };
}

function draft({ personTyping, screen, profile }: Observation): Verdict | undefined {
  if (personTyping) return { state: 'draft', why: 'a person is typing' };
  // Such as a prompt that the agent put back after an interrupt.
  return inputText(screen, profile) ? { state: 'draft', why: 'the input is not empty' } : undefined;
}

/** Whether a message may be typed now. Pure, so that it can be tested on recorded screens. */
export function gate(observation: Observation): Verdict {
  return obstacle(observation) ?? draft(observation) ?? unready(observation) ?? { state: 'idle', why: 'the program waits at its prompt' };
}

import { gate, obstacle, type Verdict } from './gate.js';
import type { Observation, ScreenView } from './observation.js';

/** An Enter that follows a paste more closely is taken as part of it. */
export const SUBMIT_PAUSE_MS = 100;
/** How long a submit key gets to show an effect before it is pressed again. */
const SUBMIT_RETRY_MS = 2000;
const MAX_SUBMITS = 3;
/** How long an echo may take before the message counts as held. */
const ECHO_WAIT_MS = 3000;
/** An input must stay empty this long before a paste counts as lost rather than late. */
const LOST_AFTER_MS = 1000;
/** A screen that has looked half drawn for this long is meant to look so. */
const REDRAW_MS = 500;
const TAIL_LENGTH = 32;
const PLACEHOLDER = /\[[^[\]]*past[^[\]]*\]$/i;

/** One paste, and what has happened to it. */
export interface Injection {
  text: string;
  /** The id of its last message. */
  id: string;
  /** The screen just before the paste. */
  before: ScreenView;
  sincePasteMs: number;
  /** How long the paste has been seen in the input without a break. */
  echoedMs?: number;
  everEchoed: boolean;
  /** How long the screen has looked half drawn without a break. */
  halfDrawnMs?: number;
  submits: number;
  sinceSubmitMs: number;
  /** The screen just before the last submit key. */
  atSubmit?: ScreenView;
  /** A dialog or a turn has come up since the paste. */
  interrupted: boolean;
  /** A person's keys have reached the input since the paste. */
  personTyped: boolean;
}

export type Step =
  | { step: 'wait'; ms: number }
  | { step: 'hold'; verdict: Verdict }
  | { step: 'submit' }
  | { step: 'submitted' }
  /** It never reached the input, or was dropped from it, so pasting again cannot double it. */
  | { step: 'lost' }
  /** A person cleared it or submitted it with their own text; the screen does not say which. */
  | { step: 'taken over' };

/** Without the spaces and frames that wrapping adds. */
function squeeze(text: string): string {
  return text.replace(/[\s│┃|▌▎]/g, '');
}

function upToCaret({ rows, caret }: ScreenView): string {
  return squeeze(caret ? rows.slice(0, caret.row).join('') + caret.before : rows.join(''));
}

/** Whether the input ends with the paste, or with the placeholder that stands for it. */
export function showsPaste(screen: ScreenView, { text, before }: Pick<Injection, 'text' | 'before'>): boolean {
  const [shown, earlier] = [upToCaret(screen), upToCaret(before)];
  if (shown === earlier) return false;
  const tail = squeeze(text).slice(-TAIL_LENGTH);
  if (screen.caret) return shown.endsWith(tail) || PLACEHOLDER.test(shown);
  return !before.caret && shown.includes(tail) && !earlier.includes(tail);
}

/** A redraw can arrive in parts. Between them the input is missing, as it is after a submit or under a dialog. */
export function looksHalfDrawn(screen: ScreenView, before: ScreenView): boolean {
  return screen.midFrame === true || (before.caret !== undefined && screen.caret === undefined);
}

/** An agent that is short of time may take an Enter for part of the paste, which leaves the caret on a new, indented row. */
function isInInput(screen: ScreenView, injection: Injection): boolean {
  const { caret, rows } = screen;
  if (!caret || caret.before === '' || !showsPaste(screen, injection)) return false;
  return squeeze(caret.before + rows.slice(Math.max(0, caret.row - injection.submits), caret.row).join('')) !== '';
}

function submitTook(observation: Observation, injection: Injection, atSubmit: ScreenView): boolean {
  const { screen } = observation;
  if (observation.lineMode.canonical || observation.occupiedBy) return true;
  if (isInInput(screen, injection)) return false;
  // The program's own word that a turn has begun.
  if (screen.status === 'working' || screen.status === 'blocked') return true;
  const blank = screen.rows.every((row) => row === '');
  return blank || screen.caret?.before !== atSubmit.caret?.before || screen.rows.join('\n') !== atSubmit.rows.join('\n');
}

function afterPersonTyped(observation: Observation, injection: Injection): Step {
  const verdict = gate(observation);
  if (verdict.state !== 'idle' && verdict.state !== 'busy') return { step: 'hold', verdict };
  if (!injection.everEchoed && !upToCaret(observation.screen).includes(injection.id)) return { step: 'lost' };
  return { step: squeeze(observation.screen.rows.join('')).includes(injection.id) ? 'submitted' : 'taken over' };
}

/** How long the screen, or at least the cursor's row, has stayed as it is. */
function calmFor({ quietMs, stillMs }: Observation): number {
  return Math.max(quietMs, stillMs);
}

/** What changes the screen now is not our Enter: it may be a person, or the program's end. */
function afterEnterWasIgnored(observation: Observation, injection: Injection, atSubmit: ScreenView): Step {
  if (isInInput(observation.screen, injection) || !submitTook(observation, injection, atSubmit)) {
    return { step: 'hold', verdict: obstacle(observation) ?? { state: 'draft', why: 'a message is in the input, and Enter does not submit it' } };
  }
  if (observation.screen.status === 'working' && !injection.personTyped) return { step: 'submitted' };
  return calmFor(observation) < LOST_AFTER_MS ? { step: 'hold', verdict: { state: 'draft', why: 'the input is changing' } } : afterPersonTyped(observation, injection);
}

function withoutEcho(observation: Observation, injection: Injection): Step {
  const { screen, reading } = observation;
  const { before, sincePasteMs, interrupted } = injection;
  // A program that has drawn nothing has no dialog to approve, and no echo to wait for.
  const drawsNothing = !observation.hasPrinted && reading !== false;
  if (drawsNothing) return sincePasteMs < SUBMIT_PAUSE_MS ? { step: 'wait', ms: SUBMIT_PAUSE_MS - sincePasteMs } : { step: 'submit' };
  const redrawn = interrupted || screen.caret?.before !== before.caret?.before || screen.caret?.after !== before.caret?.after;
  const holdsPart = /@@RZ|["\\]|past/i.test(screen.caret?.before ?? '');
  if (redrawn && !holdsPart && gate(observation).state === 'idle') {
    const calmMs = Math.min(sincePasteMs, calmFor(observation));
    if (calmMs < LOST_AFTER_MS) return { step: 'wait', ms: LOST_AFTER_MS - calmMs };
    // In a pane, a person's Enter is not seen, but its effect is.
    return { step: squeeze(screen.rows.join('')).includes(injection.id) ? 'submitted' : 'lost' };
  }
  if (sincePasteMs < ECHO_WAIT_MS) return { step: 'wait', ms: ECHO_WAIT_MS - sincePasteMs };
  const state = reading === false ? 'busy' : 'dialog';
  return { step: 'hold', verdict: { state, why: 'a paste has not been echoed, so it is not submitted: a dialog may have swallowed it' } };
}

/** What to do next about a paste. Pure. The submit key is pressed only on a paste that is seen in an unobstructed input. */
export function nextStep(observation: Observation, injection: Injection): Step {
  const { atSubmit, submits, sinceSubmitMs, echoedMs, halfDrawnMs = Infinity } = injection;
  if (halfDrawnMs < REDRAW_MS) return { step: 'wait', ms: REDRAW_MS - halfDrawnMs };
  if (atSubmit && submits >= MAX_SUBMITS && sinceSubmitMs >= SUBMIT_RETRY_MS) return afterEnterWasIgnored(observation, injection, atSubmit);
  if (atSubmit && submitTook(observation, injection, atSubmit)) return { step: 'submitted' };
  if (injection.personTyped) return afterPersonTyped(observation, injection);
  const verdict = obstacle(observation);
  if (verdict) return { step: 'hold', verdict };
  if (submits > 0 && sinceSubmitMs < SUBMIT_RETRY_MS) return { step: 'wait', ms: SUBMIT_RETRY_MS - sinceSubmitMs };
  if (echoedMs === undefined) return withoutEcho(observation, injection);
  return echoedMs < SUBMIT_PAUSE_MS ? { step: 'wait', ms: SUBMIT_PAUSE_MS - echoedMs } : { step: 'submit' };
}

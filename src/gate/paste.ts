import { obstacle, type Verdict } from './gate.js';
import { looksHalfDrawn, nextStep, showsPaste, SUBMIT_PAUSE_MS, type Injection } from './injection.js';
import type { Observation, ScreenView } from './observation.js';
import type { Surface } from './surface.js';

/** `unsure`: the program ended after an Enter, and was not seen to take the message. */
export type Ending = 'submitted' | 'lost' | 'taken over' | 'unsure';

export interface Hands {
  surface: Surface;
  stop: AbortSignal;
  look(beforeTyping: boolean): Promise<Observation>;
  /** Until the screen changes, for `ms` at most. */
  rest(ms: number): Promise<void>;
  /** What holds the paste up, or undefined when nothing does. */
  report(hold: Verdict | undefined): void;
}

/** Pastes once, then does what `nextStep` says until the paste's fate is known. */
export async function paste(hands: Hands, text: string, id: string, before: ScreenView): Promise<Ending> {
  const { surface, stop } = hands;
  const keysBefore = surface.keysTyped;
  await surface.type(before.bracketedPaste ? `\x1b[200~${text}\x1b[201~` : text);
  const pastedAt = performance.now();
  let echoedAt: number | undefined;
  let halfDrawnAt: number | undefined;
  let submittedAt = 0;
  const past = { text, id, before, everEchoed: false, submits: 0, interrupted: false, atSubmit: undefined as ScreenView | undefined };
  for (;;) {
    // A program may exit on the Enter, so there is one more look after the end.
    const isLast = stop.aborted;
    const submitIsDue = echoedAt !== undefined && performance.now() - Math.max(echoedAt, submittedAt) >= SUBMIT_PAUSE_MS;
    const observation = await hands.look(submitIsDue);
    const now = performance.now();
    echoedAt = showsPaste(observation.screen, past) ? (echoedAt ?? now) : undefined;
    past.everEchoed ||= echoedAt !== undefined;
    halfDrawnAt = !isLast && looksHalfDrawn(observation.screen, before) ? (halfDrawnAt ?? now) : undefined;
    const since = (at: number | undefined): number | undefined => (at === undefined ? undefined : now - at);
    const times = { sincePasteMs: now - pastedAt, sinceSubmitMs: now - submittedAt, echoedMs: since(echoedAt), halfDrawnMs: since(halfDrawnAt) };
    const injection: Injection = { ...past, ...times, personTyped: surface.keysTyped !== keysBefore };
    const next = nextStep(observation, injection);
    if (isLast && next.step !== 'submitted') return past.submits > 0 ? 'unsure' : 'lost';
    hands.report(next.step === 'hold' ? next.verdict : undefined);
    if (obstacle(observation)) {
      past.interrupted = true;
      // The pause starts again once the obstacle has gone.
      echoedAt = undefined;
    }
    if (next.step === 'wait') await hands.rest(next.ms);
    else if (next.step === 'hold') await hands.rest(Infinity);
    else if (next.step === 'submit') {
      await surface.type('\r');
      submittedAt = performance.now();
      past.submits++;
      past.atSubmit = observation.screen;
    } else return next.step;
  }
}

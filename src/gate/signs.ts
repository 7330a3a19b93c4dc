// What dialogs and work in progress look like in any program. These only ever hold mail back,
// and at a prompt are read where a conversation's own text cannot be: on the caret's row and below it.
import type { ScreenView } from './observation.js';
import type { Profile } from './profiles.js';

const SECRET = /\b(pass(word|phrase|code)|pin|secret|token|api.?key|verification code|otp)\b[^\n]{0,80}[:?›»>]\s*[*•]*$/i;
const YES_NO = /[[(]\s*y(es)?\s*[/|,]\s*no?\b[^\])]*[\])]\W*$|\by(es)?\/no?\W*$/i;
const CONFIRMATION = /\b(allow|approve|accept|confirm|proceed|continue|overwrite|replace|remove|delete|trust|are you sure|do you want|would you like)\b[^?]*\?\W*$/i;
const KEY_HINT = /\b(press|hit)\s+(enter|return|any key)\b(?!\s+to (send|submit))|\benter\s+(to\s+)?(confirm|continue|select|approve|accept)\b|\bpermission required\b|\ballow once\b/i;
const SELECTED_CHOICE = /^[\s│┃|]*[❯›>▶▸→●◉*]\s*(\d{1,2}[.)]\s+\S|(yes|no|allow|deny|approve|cancel)\b(,|\s*$))/i;
const NUMBERED_ANSWER = /^[\s│┃|]*[[(]?\d[.)\]]\s+(yes|no|allow|deny|approve|reject)\b/i;
const PROMPT_END = /[>$#%❯›»λ]\s*$/;
const WORKING = /\b(esc|ctrl.c)\s+(again\s+)?(to\s+)?(interrupt|cancel|stop)\b/i;
const MAIL_END = /(["e]\}|^\W*\})(\W*$|\s{3})/;
const SPINNER = /^[\u2801-\u28ff]/;
/** How far above the cursor a dialog that has no caret of its own may reach. */
const DIALOG_ROWS = 8;

/** Blanks the rows of typed mail, whose text a sender chooses. Of mail that is shown cut short, only the first row is sure to be mail. */
function withoutMail(rows: string[]): string[] {
  let through = -1;
  return rows.map((row, at) => {
    if (row.includes('@@RZ:')) {
      const end = rows.findIndex((later, index) => index >= at && (MAIL_END.test(later) || (index > at && (later === '' || later.includes('@@RZ:')))));
      through = end > at && MAIL_END.test(rows[end] ?? '') && !rows[end]?.includes('@@RZ:') ? end : at;
    }
    return at <= through ? '' : row;
  });
}

function asksSomething(row: string): boolean {
  return [SECRET, YES_NO, CONFIRMATION, KEY_HINT, SELECTED_CHOICE].some((sign) => sign.test(row));
}

/** The text that shows a dialog, if any does. A line reader's question is only ever on the cursor's row. */
export function dialogSign(screen: ScreenView, canonical: boolean, profile: Profile | undefined): string | undefined {
  const { rows, caret, cursorRow } = screen;
  const own = withoutMail(rows);
  const at = caret?.row ?? cursorRow;
  if (canonical) return [own[at] ?? ''].find(asksSomething);
  const atPrompt = caret !== undefined && (PROMPT_END.test(caret.before) || own[at] !== rows[at] || inputText(screen, profile) !== undefined);
  const above = atPrompt ? [] : own.slice(0, at).filter(Boolean).slice(-DIALOG_ROWS);
  return [...above, ...own.slice(at)].find((row) => asksSomething(row) || NUMBERED_ANSWER.test(row));
}

export function busySign({ rows, caret, title }: ScreenView, profile: Profile | undefined): string | undefined {
  if (SPINNER.test(title)) return 'a spinner in the title';
  if (!caret) return undefined;
  const own = withoutMail(rows);
  // Some show the hint just above their input. A known agent's own last words could be there instead.
  const above = profile?.prompt ? '' : (own.slice(0, caret.row).findLast((row) => /\p{L}/u.test(row)) ?? '');
  return [/\(.*\besc\b.*\)/i.test(above) ? above : '', ...own.slice(caret.row + 1)].find((row) => WORKING.test(row));
}

/** What a profile knows as a sign of `state`: in the title, or in the rows around the input. */
export function profileSign({ rows, caret, cursorRow, title }: ScreenView, profile: Profile | undefined, state: 'busy' | 'dialog'): string | undefined {
  if (profile?.[`${state}_title`]?.test(title)) return title;
  const sign = profile?.[state];
  return sign && withoutMail(rows).slice(Math.max(0, (caret?.row ?? cursorRow) - DIALOG_ROWS)).find((row) => sign.test(row));
}

/** What the input holds, where the profile's prompt is on the screen; otherwise undefined. */
export function inputText({ rows, caret }: ScreenView, profile: Profile | undefined): string | undefined {
  const prompt = profile?.prompt;
  if (!caret || !prompt) return undefined;
  if (prompt.test(caret.before)) {
    // A frame, unlike a prompt, is repeated on every row of the input.
    const above = /[│┃|]\s*$/.test(prompt.exec(caret.before)?.[0] ?? '') ? (rows[caret.row - 1] ?? '') : '';
    const after = caret.afterIsFaint ? '' : caret.after.replace(/\s{3,}.*/, '');
    const text = [prompt.test(above) ? above.replace(prompt, '') : '', caret.before.replace(prompt, ''), after].join('').trim();
    // Without colours, only its words tell a placeholder from a draft.
    return profile.placeholder?.test(text) ? '' : text;
  }
  // The later rows of an input are indented.
  const first = rows.slice(0, caret.row).findLastIndex((row) => prompt.test(row) || /^\S/.test(row));
  if (!/^\s\s/.test(caret.before) || !prompt.test(rows[first] ?? '')) return undefined;
  return (rows.slice(first, caret.row).join('').replace(prompt, '') + caret.before).trim();
}

/** For a pane, where a person's keys cannot be seen: anything but a bare prompt before the caret is a draft. */
export function showsDraft(screen: ScreenView, profile: Profile | undefined, canonical: boolean): boolean {
  const { caret } = screen;
  if (!caret || inputText(screen, profile) !== undefined) return false;
  const { before, after, afterIsFaint } = caret;
  // A prompt at the right edge is far from the caret.
  if (!afterIsFaint && /^\s{0,2}[^\s│┃|]/.test(after)) return true;
  if (before.trim() === '') return before !== '' && !canonical;
  return /[>$#%❯›»λ]\s+\S/.test(before) || !(PROMPT_END.test(before) || /^[^\p{L}\p{N}]+\s$/u.test(before));
}

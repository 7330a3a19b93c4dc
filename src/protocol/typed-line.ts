import { chat, isUnverified, textOf, type Envelope } from './envelope.js';
import { PREFIX } from './line.js';
import { escapeUnits } from './printable.js';

/** Above this, coding agents take seconds to accept a paste. */
export const MAX_TYPED_BYTES = 8 * 1024;
const PREVIEW_CHARACTERS = 80;

/** Control, invisible and combining characters are stripped or normalised by agents; `@` includes a file and `$` loads a skill. */
const HAZARDS = /[@$\p{C}\p{M}\p{Default_Ignorable_Code_Point}]|(?! )\p{Z}/gu;
/** With `$`, all that a shell still acts on inside double quotes. */
const SHELL_HAZARDS = /[`!]/g;
const NOT_ASCII = /[^\0-\x7f]/g;

export interface TypingRules {
  /** The program has no profile, so it may be a shell. */
  mayBeShell: boolean;
  maxBytes: number;
  alwaysNotice?: boolean;
  /** The program's locale is not UTF-8, where a line editor reads high bytes as Meta keys. */
  asciiOnly?: boolean;
  redelivered?: boolean;
}

export interface TypedLine {
  line: string;
  /** Only a preview was typed, so the message stays unread. */
  notice: boolean;
}

function escapeJson(value: object, rules: TypingRules): string {
  let json = JSON.stringify(value).replace(HAZARDS, escapeUnits);
  // Letters that an agent's normalisation would change, such as Hangul jamo or the Angstrom sign.
  if (rules.asciiOnly || json.normalize('NFC') !== json) json = json.replace(NOT_ASCII, escapeUnits);
  return PREFIX + (rules.mayBeShell ? json.replace(SHELL_HAZARDS, escapeUnits) : json);
}

export function byteLength(text: string): number {
  return new TextEncoder().encode(text).length;
}

export function preview(text: string, length = PREVIEW_CHARACTERS): string {
  const characters = Array.from(text.slice(0, length * 2 + 1));
  return characters.length > length ? `${characters.slice(0, length).join('')}…` : text;
}

/** The line typed into a program: the whole message where it fits, else a notice. Never a cut line. */
export function typedLine(envelope: Envelope, rules: TypingRules): TypedLine {
  const { id, from, to, ref, kind, ts, machine, subject } = envelope;
  // The id comes first: a shell takes the first field for the command's name, and a sender cannot put a path in it.
  const origin = isUnverified(envelope) ? { unverified: true } : { machine };
  const fields = { id, from, to, ref, kind, ts, ...origin, subject, redelivered: rules.redelivered || undefined };
  const fits = (line: string): boolean => byteLength(line) <= rules.maxBytes;
  if (!rules.alwaysNotice) {
    const line = escapeJson(fields, rules);
    if (fits(line)) return { line, notice: false };
  }
  const notice = (length: number, overrides: object = {}): string => {
    const shortKind = { ...chat(preview(textOf(kind), length)), kind: kind.kind };
    return escapeJson({ ...fields, kind: shortKind, more: `agx read ${id}`, ...overrides }, rules);
  };
  const line = notice(PREVIEW_CHARACTERS);
  return { line: fits(line) ? line : notice(PREVIEW_CHARACTERS / 4, { subject: undefined, ref: undefined }), notice: true };
}

import type { Profile } from './profiles.js';

/** Where typing would go. */
export interface Caret {
  row: number;
  /** The row's text to its left. */
  before: string;
  /** The row's text from the caret on. */
  after: string;
  /** That text is drawn faint or grey, as a placeholder is. */
  afterIsFaint: boolean;
}

/** What a program shows and says of itself. Plain data, so that it can be recorded. */
export interface ScreenView {
  rows: string[];
  cursorRow: number;
  /** The visible cursor, or the inverse cell that some programs draw instead. Dialogs have neither. */
  caret?: Caret;
  title: string;
  /** The program's own OSC 7501 state. */
  status?: string;
  bracketedPaste: boolean;
  /** The program has begun a synchronized update, and not ended it. */
  midFrame?: boolean;
}

export interface LineMode {
  canonical: boolean;
  echo: boolean;
  /** The terminal's settings cannot be read. */
  guessed?: boolean;
}

/** What a surface shows of its program. */
export interface Sight {
  /** Of the program that has the keyboard. */
  profile?: Profile;
  screen: ScreenView;
  lineMode: LineMode;
  /** Whether a process waits for the terminal's input; undefined where the system does not say. */
  reading?: boolean;
  /** Something other than the agent has the keyboard, such as a command that a shell runs. */
  occupiedBy?: string;
  /** It would begin a turn without agx's tools, which it has not loaded yet. */
  awaitsTools?: boolean;
  /** A person has typed what they have not yet submitted, or pressed a key just now. */
  personTyping: boolean;
  /** Since the last output; with none yet, since the start. */
  quietMs: number;
  hasPrinted: boolean;
  /** Since the cursor's row last changed. */
  stillMs: number;
}

/** What the typist remembers of that program. */
export interface Memory {
  /** How it looked when it was last idle; undefined before then. */
  idleBefore?: 'with caret' | 'without caret';
  /** Mail was submitted, and its turn has not been seen to begin. */
  awaitingTurn?: boolean;
}

/** All that the gate goes by. */
export type Observation = Sight & Memory;

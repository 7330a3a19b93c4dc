import type { Wakeup } from '../home/waiting.js';
import type { Observation, Sight } from './observation.js';

/** A terminal that mail can be typed into. */
export interface Surface {
  /** Fires on output and on a person's keys. */
  readonly changed: Wakeup;
  /** Counts a person's keys that reached the program's input, as opposed to a dialog. */
  readonly keysTyped: number;
  /** A shell has the keyboard, or may get it back. */
  readonly mayBeShell: boolean;
  /** The program's locale is not UTF-8. */
  readonly asciiOnly: boolean;
  /** With `beforeTyping`, nothing in the result comes from an earlier look that could be out of date. */
  observe(beforeTyping: boolean): Promise<Sight>;
  /** Hears what the gate went by, to tell a person's answer to a dialog from a draft. */
  remember?(observation: Observation): void;
  /** Writes to the program's input at once. */
  type(input: string): void | Promise<void>;
  /** Whether typed input is still in the terminal, or was when the program ended. */
  hasUnreadInput(): Promise<boolean>;
  /** Keeps a person's keys back until the returned function is called. */
  holdKeys(): () => void;
}

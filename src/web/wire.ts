// What the server pushes to the page. Types only, shared by both.
import type { AgentInfo } from '../client/types.js';
import type { Message } from '../mail/message.js';

/** A long text comes cut, until its thread is opened. */
export type Listed = Message & { cut?: true };

/** The first has everything; later ones have `agents` if they changed, and the messages that did. */
export interface Update {
  me: string;
  /** Why the hub cannot be seen. */
  trouble: string | null;
  /** The hub's clock. */
  now: number;
  agents?: AgentInfo[];
  messages: Listed[];
}

export interface TerminalFrame {
  /** In base64. */
  output?: string;
  size?: { cols: number; rows: number };
  /** Why it has ended. */
  ended?: string;
  /** It was refused, so trying again will not help. */
  final?: boolean;
}

import type { AgentInfo, CallOptions, InboxOptions, SendOptions, WaitOptions } from '../client/types.js';
import type { Message, Receipt, Sent } from '../mail/message.js';

export interface ConnectOptions extends CallOptions {
  /** The name to act as. By default `AGX_NAME`, else the person's. */
  as?: string;
  /** By default `AGX_HUB`, else the hub that this machine joined, else the managed hub. */
  hub?: string;
  /** By default `AGX_HOME`, else `~/.agx`. */
  home?: string;
}

/** Mail, as one name. Every failure is an `AgxError`, or the reason of the caller's own signal. */
export interface Mailer {
  readonly name: string;
  send(to: string, text: string, options?: SendOptions): Promise<Sent>;
  /** Sends, and resolves with the first reply. */
  ask(to: string, text: string, options?: SendOptions & WaitOptions): Promise<Message>;
  reply(message: string | { id: string }, text: string, options?: Omit<SendOptions, 'ref'>): Promise<Sent>;
  /** To every other agent that is online or permanent. */
  broadcast(text: string, options?: SendOptions): Promise<Sent[]>;
  /** Oldest first. Marks nothing as read. */
  inbox(options?: InboxOptions): Promise<Message[]>;
  read(id: string, options?: CallOptions): Promise<Message>;
  receipt(id: string, options?: CallOptions): Promise<Receipt>;
  agents(options?: CallOptions): Promise<AgentInfo[]>;
}

export interface AgentOptions {
  permanent?: boolean;
  tags?: string[];
  /** `name` or `name@machine`. Mail from anyone else is rejected. */
  allow?: string[];
  /** Closes the agent. */
  signal?: AbortSignal;
  /**
   * Called for one message at a time, which is delivered when it returns. One that throws is tried
   * three times in all, and then `failed`. Without a handler, iterate over the agent.
   */
  onMessage?: (message: Message, agent: Agent) => unknown;
}

/** A name that is online. In a `for await`, a message is delivered when the loop's body ends; leaving the loop closes the agent. */
export interface Agent extends Mailer, AsyncIterable<Message> {
  close(): Promise<void>;
}

export interface Client extends Mailer {
  agent(name: string, options?: AgentOptions): Promise<Agent>;
  /** Closes its agents and its connection. */
  close(): Promise<void>;
}

// The types that the package exports. This file imports nothing, so that they compile anywhere.

export interface CallOptions {
  signal?: AbortSignal;
}

export interface SendOptions extends CallOptions {
  subject?: string;
  /** The id of the message that this one answers. */
  ref?: string;
  /** It expires if it is not delivered within this time. */
  ttlMs?: number;
  /** For the inbox only: wakes nobody. */
  quiet?: boolean;
  /** Fail with `not_found`, and store nothing, unless the recipient is online. */
  requireOnline?: boolean;
  /** A later send by this name with the same key returns the first one's receipt, and sends nothing. */
  idempotencyKey?: string;
}

export interface WaitOptions extends CallOptions {
  /** 60 s by default. */
  timeoutMs?: number;
}

export interface InboxOptions extends CallOptions {
  unread?: boolean;
  /** Only the newest this many. */
  limit?: number;
}

export interface AgentInfo {
  name: string;
  machine: string | null;
  /** What holds the name, such as `pty`, `bridge` or `person`. */
  type: string;
  online: boolean;
  /** `offline`, or what the running agent reports, such as `idle`. */
  state: string;
  permanent: boolean;
  unread: number;
  tags: string[];
  pid: number | null;
  cwd: string | null;
}

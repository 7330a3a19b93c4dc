export interface Channel {
  write(text: string): unknown;
  isTTY?: boolean;
  columns?: number;
}

/** Everything that a command takes from its process. */
export interface Io {
  env: NodeJS.ProcessEnv;
  cwd: string;
  stdout: Channel;
  stderr: Channel;
  /** Undefined for a terminal, unless the person asked to type there. Called only by a command that needs it. */
  stdin(evenIfTerminal: boolean): Promise<AsyncIterable<Uint8Array> | undefined>;
}

export const ERROR_CODES = ['failed', 'invalid', 'not_found', 'unreachable', 'denied', 'refused', 'timeout'] as const;

/** Why an operation did not happen. The command maps each code to an exit code. */
export type ErrorCode = (typeof ERROR_CODES)[number];

/** The one error type agx throws. Its message names the cause and the next step. */
export class AgxError extends Error {
  override readonly name = 'AgxError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: { cause?: unknown },
  ) {
    super(message, options);
  }
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && 'code' in error && codes.includes(String(error.code));
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** What a command is given, beside its flags. */
export interface CommandInvocation {
  /** What followed `--`. */
  readonly scriptArguments: readonly string[];
  /** Aborts on Ctrl-C. */
  readonly signal: AbortSignal;
  /** If a command sets it, Ctrl-C calls this instead. */
  onInterrupt?: () => void;
  exitCode: number;
}

export const ExitCode = {
  Success: 0,
  /** The run or a test failed. */
  Failure: 1,
  /** Usage, manifest, syntax, type or capability error. */
  NothingRan: 2,
  Interrupted: 130,
} as const;

/** Ends a command before anything has run. */
export class Refusal extends Error {}

/** What a command is given, beside its flags. */
export interface Invocation {
  /** What followed `--`. */
  readonly scriptArguments: readonly string[];
  /** Aborts on Ctrl-C. */
  readonly signal: AbortSignal;
  /** If a command sets it, Ctrl-C calls this instead. */
  onInterrupt?: () => void;
  exitCode: number;
}

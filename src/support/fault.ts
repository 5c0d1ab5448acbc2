export type RunErrorCode =
  "CapabilityDenied" | "LimitExceeded" | "Aborted" | "AIError" | "HostError" | "ScriptError";

/**
 * Ends a run. The interpreter, natives and effect handlers throw it; the runtime adds the script's
 * stack and hands it to the host as a `RunError`. With the code `AIError`, `cause` is that error.
 */
export class Fault extends Error {
  constructor(
    readonly code: RunErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

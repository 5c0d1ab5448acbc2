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

/** For an exception from the host's own code. `culprit` is like "the `stdout` callback". */
export function hostFault(culprit: string, cause: unknown): Fault {
  return new Fault("HostError", `${culprit} failed: ${describeThrown(cause)}`, { cause });
}

/** Anything can be thrown, even a value that throws when it is read. */
export function describeThrown(thrown: unknown): string {
  try {
    const message = (thrown as { message?: unknown } | null | undefined)?.message;
    return typeof message === "string" ? message : String(thrown);
  } catch {
    return "an error that can't be shown";
  }
}

export function isStackOverflow(error: unknown): boolean {
  return error instanceof RangeError && error.message.includes("call stack");
}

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

/** A template or a document can't be used. The script gets the message as an `Err`. */
export class InputError extends Error {}

const DESCRIPTIONS: ReadonlyMap<string, string> = new Map([
  ["EACCES", "permission denied"],
  ["EEXIST", "a file of that name is in the way"],
  ["EILSEQ", "a file name is not in UTF-8"],
  ["EISDIR", "it is a folder"],
  ["ELOOP", "its symbolic links go round in a loop"],
  ["ENAMETOOLONG", "the name is too long"],
  ["ENOENT", "no such file or folder"],
  ["ENOSPC", "the disk is full"],
  ["ENOTDIR", "a file stands where a folder is needed"],
  ["ENOTEMPTY", "the folder is not empty"],
  ["ENXIO", "it is not an ordinary file"],
  ["EPERM", "the operation is not permitted"],
  ["EROFS", "the file system is read-only"],
]);

/** The `code` of one of Node's errors, such as `ENOENT`. */
export function systemErrorCode(error: unknown): string | undefined {
  if (typeof error !== "object" || error === null || !("code" in error)) return undefined;
  return typeof error.code === "string" ? error.code : undefined;
}

/** Why a file operation failed, in words, and without the absolute path of Node's message. */
export function describeFileError(error: unknown): string {
  const code = systemErrorCode(error);
  if (code === undefined) return error instanceof Error ? error.message : String(error);
  return DESCRIPTIONS.get(code) ?? `the system reports ${code}`;
}

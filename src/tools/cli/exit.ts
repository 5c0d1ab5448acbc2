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

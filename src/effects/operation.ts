import type { Charge } from "../ai/index.js";
import type { AIMode } from "../support/ai-mode.js";
import type { WorkMeter } from "../support/work.js";

/**
 * A handler carries out one `extern func` of the standard library or of a host module.
 *
 * Arguments and results are plain JavaScript, converted by the function's declared type exactly as
 * for an embedding host: arrays for lists and tuples, objects for records, `null` or the value for
 * `Option`, plain JSON for `Json`, `Uint8Array` for `bytes`, and `{ tag, values }` for other
 * variants. `()` is `undefined`. A handler ends the run by throwing a `Fault`.
 */
export interface Handler {
  (context: OperationContext, ...args: never[]): unknown;
  /** Set by `continuing`. */
  readonly continues?: boolean;
  /** Told each result that a journal gives in its place, if the run may go on live. */
  readonly onReplayed?: (result: never) => void;
}

/**
 * Marks an operation that only serves one that the gate judges, as reading from a stream does. It
 * needs no grant of its own and doesn't count for `@limit`, so its module must not export it.
 */
export function continuing(handler: Handler): Handler {
  return Object.assign(handler, { continues: true });
}

/** Keyed by module and function, such as `std/fs.readFile`. */
export type Handlers = Readonly<Record<string, Handler>>;

export interface OperationContext {
  /** Told what each request of a model call cost. For a stream, set it on the opening operation. */
  readonly onCharge?: (charge: Charge) => void;
  /** Aborts when the run is cancelled, times out or ends. */
  readonly signal: AbortSignal;
  /** The mode of the innermost running function that declares `AI`. */
  readonly mode: AIMode;
  /** For an operation whose own work grows with its input. */
  readonly meter: WorkMeter;
}

export interface Variant {
  readonly tag: string;
  readonly values: readonly unknown[];
}

export function variant(tag: string, ...values: unknown[]): Variant {
  return { tag, values };
}

/** Thrown by the handler of `exit`. It ends the run, and is no failure. */
export class ExitRequest extends Error {
  constructor(readonly exitCode: number) {
    super(`the script exited with code ${exitCode}`);
  }
}

/** How an operation, an `extern func` with an effect row, is declared and carried out. */
import type { Charge } from "../ai/index.js";
import { InputError } from "../support/fault.js";
import type { AIMode } from "../support/standard-effects.js";
import { Work, type WorkMeter } from "../support/work.js";
import { abortFault } from "./abort.js";

/** All that the gate, a journal and the viewer know of an operation. */
export interface OperationTraits {
  /**
   * - `computed`: its outcome follows from its arguments, so a journal holds nothing of it.
   * - `output`: a replay carries it out again, at its place in the recorded order.
   * - `light`: it costs and changes nothing, so its start is not worth a line, nor its end a flush.
   * - `heavy`: its start and its outcome are both written, and the outcome is flushed.
   */
  readonly journal: "computed" | "output" | "light" | "heavy";
  /** Doing it twice does no more harm than doing it once, so a resumed run needn't warn. */
  readonly isRepeatable: boolean;
  /**
   * It only serves one that the gate judges, as reading from a stream does. It needs no grant of its
   * own and doesn't count for `@limit`, so its module must not export it.
   */
  readonly continues?: true;
  /** For a private operation, whose own name a script's author has never seen. */
  readonly label?: string;
  /** It gives a model's whole reply, or the first batch of a stream, or a later one. */
  readonly modelCall?: "whole" | "opening" | "pull";
  /** It gives what the run was started with, which a resumed run must therefore have too. */
  readonly reads?: "argv" | "variables";
  /** The places of the arguments that may hold credentials. With `headers`, the reply has some too. */
  readonly credentials?: { readonly url: number; readonly headers?: number };
  /** It prints its argument, and then this. */
  readonly lineEnd?: string;
  /** The arguments as the library gave them when it wrote journals of version 1, if they differ. */
  readonly inVersion1?: (args: readonly unknown[]) => unknown[] | undefined;
}

export const COMPUTED = { journal: "computed", isRepeatable: true } as const;
export const OUTPUT = { journal: "output", isRepeatable: true } as const;
export const LIGHT = { journal: "light", isRepeatable: true } as const;
export const REPEATABLE = { journal: "heavy", isRepeatable: true } as const;
export const ONLY_ONCE = { journal: "heavy", isRepeatable: false } as const;

/**
 * Arguments and results are plain JavaScript, converted by the function's declared type exactly as
 * for an embedding host: arrays for lists and tuples, objects for records, `null` or the value for
 * `Option`, plain JSON for `Json`, `Uint8Array` for `bytes`, and `{ tag, values }` for other
 * variants. `()` is `undefined`. A handler ends the run by throwing a `Fault`.
 */
export type Handler<State> = (state: State, context: OperationContext, ...args: never[]) => unknown;

export interface OperationDeclaration<State> extends OperationTraits {
  readonly handle: Handler<State>;
  /** Told each result that a journal gives in its place, if the run may go on live. */
  readonly onReplayed?: (state: State, result: never) => void;
}

/** Operations that share something in a run, such as its connections. */
export interface OperationFamily<Setup, State> {
  /** Called when a run first needs one of them. */
  readonly open: (setup: Setup) => State;
  /** Called once the run's signal has aborted. It never rejects. */
  readonly close?: (state: State) => void | Promise<void>;
  /** By module and function, such as `std/fs.readFile`. */
  readonly operations: Readonly<Record<string, OperationDeclaration<State>>>;
}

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

/** Carries out an operation's own work on the run's meter. */
export async function metered<Result>(
  { meter, signal }: OperationContext,
  operation: (work: Work) => Promise<Result>,
): Promise<Result> {
  const work = new Work(meter, () => {
    if (signal.aborted) throw abortFault(signal);
  });
  try {
    return await operation(work);
  } catch (error) {
    throw signal.aborted ? abortFault(signal) : error;
  } finally {
    work.end();
  }
}

/** A script's `Result`: bad input is an `Err`, and a passed limit still ends the run. */
export async function okOrErr(outcome: Promise<unknown>): Promise<Variant> {
  try {
    return variant("Ok", await outcome);
  } catch (error) {
    if (error instanceof InputError) return variant("Err", error.message);
    throw error;
  }
}

/** What the gate asks of anything that remembers a run's effects. All of its data is plain JSON. */
import type { Charge, Usage } from "../ai/index.js";
import type { Fault, RunErrorCode } from "../support/fault.js";
import type { WorkMeter } from "../support/work.js";
import type { Alias } from "./ids.js";
import type { Stored } from "./stored.js";

export interface Operation {
  readonly id: string;
  /** The one that `id` starts with. */
  readonly alias?: Alias;
  /** Such as `std/fs.readFile`. */
  readonly op: string;
  /** Without credentials, and without the fields that have their default values. */
  readonly args: readonly Stored[];
}

export interface Failure {
  readonly code: RunErrorCode;
  readonly message: string;
}

export interface Outcome {
  /** Absent for `()`, and after a fault. */
  readonly result?: Stored;
  /** The operation ended the run. */
  readonly fault?: Failure;
  /** One for each request that was sent to a model. */
  readonly charges?: readonly Charge[];
}

/** It throws only if the run was stopped meanwhile, and then there is no outcome to remember. */
export type Perform = () => Outcome | Promise<Outcome>;

export interface Ending {
  /** `failed` includes an entry that returned `Err`. `interrupted` is a timeout or a cancellation. */
  readonly status: "done" | "exited" | "failed" | "interrupted";
  readonly fault?: Failure;
  /** The branch that failed or exited: its operations' ids without their last number. */
  readonly branch?: string;
  /** Of the whole run, what it replayed included. */
  readonly usage: Usage;
  /** Those of the calls that were cut off, and so have no outcome. */
  readonly charges?: readonly Charge[];
}

/** What a run was given, beyond the results of its effects. */
export interface Invocation {
  /** A digest of the entry's arguments. */
  readonly arguments: string;
  /** A digest of what `getArgs` gives, if that is anything. */
  readonly argv?: string;
  /** The default model. */
  readonly model?: string;
}

/** A journal takes the run's memory and turns, but none of its steps. */
export interface JournalMeter extends Pick<WorkMeter, "hold" | "release" | "giveWay"> {
  readonly maxBytes: number;
}

export interface JournalledRun {
  readonly invocation: Invocation;
  readonly meter: JournalMeter;
  /** Aborts when the run has to stop. */
  readonly signal: AbortSignal;
  readonly stop: (reason: Fault) => void;
  /** Counts against the run's budget what was spent but belongs to no outcome that `step` gives. */
  readonly book: (charges: readonly Charge[]) => void;
  /** Whether this element of a running `parMap` has yet to be given a place. */
  readonly isQueued: (parMap: string, index: number) => boolean;
}

/** `countBranches` and `beforeFailure` let a journal repeat the order of parallel branches. */
export interface Journal {
  /** Gives the remembered outcome, or else calls `perform` and remembers what that gives. */
  step(operation: Operation, perform: Perform): Outcome | Promise<Outcome>;
  /** It never calls `perform`, so the run can do without its credentials. */
  readonly isOffline?: boolean;
  /** That of the journal that is being read, once it has begun. Absent for a new one. */
  readonly version?: number;
  /** Takes the warnings about resuming, in place of the runtime. */
  readonly warn?: (message: string) => void;
  /** Called first. If it fails, the journal is as it was, and is not told of the end. */
  begin(run: JournalledRun): void | Promise<void>;
  /** How many branches could now ask for a step. It starts at 1. */
  countBranches?(count: number): void;
  /** A branch has failed. The others go on until the promise, if there is one, resolves. */
  beforeFailure?(branch: string): Promise<void> | undefined;
  /** Called once, last. A fault that it throws becomes the run's. */
  end(ending: Ending): void | Promise<void>;
}

/** Gives a function that is told how many bytes something holds now. It may end the run. */
export function gaugeOn(meter: JournalMeter): (bytes: number) => void {
  let held = 0;
  return (bytes) => {
    const growth = bytes - held;
    held = bytes;
    if (growth > 0) meter.hold(growth);
    else meter.release(-growth);
  };
}

import type { Work } from "../../support/work.js";
import type { Backend, Connection } from "../backend.js";
import type { AIEvent, CallContent, EventDetail } from "../events.js";
import type { Validators } from "../json/schema.js";
import type { Attempt } from "../reply.js";
import type { Sampling } from "../request.js";
import type { HealthBoard } from "../routing/health.js";
import type { Planner } from "../routing/planner.js";
import type { Budget } from "./budget.js";
import type { Output } from "./output.js";
import type { SamplingProfiles } from "./sampling.js";
import type { Charge, Ledger } from "./usage.js";

/** What the calls of one run share. */
export interface Run {
  readonly planner: Planner;
  readonly health: HealthBoard;
  readonly validators: Validators;
  readonly budget: Budget;
  readonly ledger: Ledger;
  /** What the requests in flight would be charged if they were cut off now. */
  readonly inFlight: Set<Charge>;
  readonly retries: number;
  readonly profiles: SamplingProfiles;
  readonly sampling: Sampling | undefined;
  /** The `refusalKey`s of JSON that has had to be asked for in the prompt. */
  readonly refusedJson: Set<string>;
  concurrency(backend: Backend): number;
  connection(backend: Backend): Connection;
  emit(event: AIEvent, call: CallContent): void;
}

/** What the tries of one call share. */
export interface CallScope {
  readonly run: Run;
  /** Any of them aborts the call. */
  readonly signals: readonly AbortSignal[];
  /** Holds the reply, and whatever is made of it, until the call ends. */
  readonly work: Work;
  readonly output: Output | undefined;
  readonly attempts: Attempt[];
  readonly warn: (message: string) => void;
  emit(detail: EventDetail): void;
  charge(charge: Charge): void;
}

/**
 * The journal of one row. It keeps the end of the batch's budget from the script and from the file:
 * the refusal is no answer to the row, which stops there, and goes on when there is money again.
 */
import type { Charge } from "../../ai/index.js";
import { abortFault } from "../../effects/abort.js";
import {
  openFileJournal,
  type FileJournal,
  type FileJournalOptions,
} from "../../journal/file-journal.js";
import type {
  Ending,
  Journal,
  JournalledRun,
  Operation,
  Outcome,
  Perform,
} from "../../journal/journal.js";
import { traitsOf } from "../../effects/index.js";
import { errorOf } from "../../journal/model-calls.js";
import { Fault } from "../../support/fault.js";
import type { BatchBudget } from "./batch-budget.js";

type FileOptions = Pick<FileJournalOptions, "path" | "script" | "entry" | "warn">;

export class RowJournal implements Journal {
  /** Why the budget stops the row. Once it is set, no further reply is accepted. */
  refusal: string | undefined;
  private readonly file: FileJournal;
  private run!: JournalledRun;
  private readonly callsInFlight = new Set<Promise<unknown>>();
  /** What was paid for the outcomes that are kept out of the file. */
  private readonly unrecorded: Charge[] = [];

  /** Throws a `HostError` fault. */
  constructor(
    options: FileOptions,
    private readonly budget: BatchBudget,
  ) {
    // A row without effects needs no file.
    this.file = openFileJournal({ ...options, mode: "resume", mayBeNew: true, locks: false });
  }

  get version(): number | undefined {
    return this.file.journal.version;
  }

  async begin(run: JournalledRun): Promise<void> {
    this.run = run;
    try {
      await this.file.journal.begin(run);
    } catch (error) {
      if (!(error instanceof Fault) || error.code !== "HostError") throw error;
      const remedy = "if you remove it, its row runs from the start";
      throw new Fault(error.code, `${error.message}; ${remedy}`, { cause: error });
    }
  }

  step(operation: Operation, perform: Perform): Outcome | Promise<Outcome> {
    const { journal } = this.file;
    if (!traitsOf(operation.op).modelCall) return journal.step(operation, perform);
    return journal.step(operation, () => this.call(operation.op, perform));
  }

  countBranches(count: number): void {
    this.file.journal.countBranches?.(count);
  }

  beforeFailure(branch: string): Promise<void> | undefined {
    return this.file.journal.beforeFailure?.(branch);
  }

  end(ending: Ending): void | Promise<void> {
    const charges = [...(ending.charges ?? []), ...this.unrecorded];
    return this.file.journal.end(charges.length > 0 ? { ...ending, charges } : ending);
  }

  close(): void {
    this.file.close();
  }

  private async call(op: string, perform: Perform): Promise<Outcome> {
    const call = Promise.resolve(perform());
    this.callsInFlight.add(call);
    const outcome = await call.finally(() => this.callsInFlight.delete(call));
    const refusal = this.refusal ?? (this.budget.mayRefuse ? refusalIn(op, outcome) : undefined);
    if (refusal === undefined) return outcome;
    this.unrecorded.push(...(outcome.charges ?? []));
    // The calls of the row's other branches are paid for, so they may finish and be written down.
    await Promise.allSettled(this.callsInFlight);
    await new Promise(setImmediate);
    this.refusal ??= refusal;
    this.run.stop(new Fault("Aborted", refusal));
    throw abortFault(this.run.signal);
  }
}

/** A provider that is out of credit gives the same code, but with a status. */
function refusalIn(op: string, outcome: Outcome): string | undefined {
  const error = errorOf(op, outcome);
  const isRefusal = error?.code === "BudgetExhausted" && !error.status;
  return isRefusal ? (error.message as string) : undefined;
}

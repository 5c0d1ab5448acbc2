/** Runs rows in this process, each with a journal of its own and all on one budget. */
import type { AIEvent, Charge } from "../../ai/index.js";
import { abortFault } from "../../effects/abort.js";
import { traitsOf } from "../../effects/index.js";
import { openFileJournal } from "../../journal/file-journal.js";
import type { FileJournal, FileJournalOptions } from "../../journal/file-journal.js";
import type {
  Ending,
  Journal,
  JournalledRun,
  Operation,
  Outcome,
  Perform,
} from "../../journal/journal.js";
import { errorOf } from "../../journal/model-calls.js";
import { Fault } from "../../support/fault.js";
import type { BatchBudget } from "./batch-budget.js";
import type { Sidecar } from "./output/sidecar.js";
import type { Postponed, Row, RowResult, RowRunner } from "./row.js";
import { RowSecrets, runRow, type RowOptions, type RowScript } from "./run-row.js";

/** The row waits for a returned promise. */
export type Print = (text: string) => unknown;

interface LocalRunnerOptions {
  readonly script: RowScript;
  readonly options: RowOptions;
  readonly budget: BatchBudget;
  readonly sidecar: Sidecar;
  /** These are given whole lines only. */
  readonly stdout: Print;
  readonly stderr: Print;
}

export class LocalRunner implements RowRunner {
  private readonly secrets: RowSecrets;
  private readonly warned = new Set<string>();

  constructor(private readonly setup: LocalRunnerOptions) {
    this.secrets = new RowSecrets(setup.script, setup.options);
  }

  async run(row: Row, signal: AbortSignal): Promise<RowResult | Postponed> {
    const { script, options, budget, sidecar } = this.setup;
    const journal = new RowJournal(
      {
        path: sidecar.journalOf(row.number),
        script: script.program.module.id,
        entry: script.entry.global.name,
        warn: script.engine.services.warn,
      },
      budget,
    );
    const onEvent = (event: AIEvent): void => {
      options.onEvent?.(event);
      if (event.type !== "ai.end" && event.type !== "ai.failure") return;
      if (event.type === "ai.end" && event.finishReason !== "length") return;
      const last = event.charges.at(-1);
      if (last?.tokens && budget.cutShort.has(last))
        journal.refusal ??= "too little was left for a whole reply";
    };
    const stdout = new WholeLines(this.setup.stdout);
    const stderr = new WholeLines(this.setup.stderr);
    try {
      const own = { signal, budget, onEvent, stdout: stdout.write, stderr: stderr.write };
      const result = await runRow(script, row, { ...options, ...own }, journal);
      if (journal.refusal !== undefined) {
        const reason = journal.refusal.replace("the run", "the batch");
        return {
          postponed: `the budget, which counts earlier invocations too, stopped row ${row.number}: ${reason}`,
        };
      }
      // Neither an interruption nor a journal that can't be written is the row's own doing.
      const isUnfinished =
        "error" in result && ["Aborted", "HostError"].includes(result.error.code);
      if (isUnfinished) return { postponed: `row ${row.number}: ${result.error.message}` };
      return this.secrets.inResult(result, this.warnOnce);
    } finally {
      journal.close();
      stdout.end();
      stderr.end();
    }
  }

  private readonly warnOnce = (message: string): void => {
    if (!this.warned.has(message)) this.setup.script.engine.services.warn(message);
    this.warned.add(message);
  };
}

/** Holds back an unfinished line, so that rows never write into each other's lines. */
class WholeLines {
  private unfinished = "";

  constructor(private readonly print: Print) {}

  readonly write = (text: string): unknown => {
    const end = text.lastIndexOf("\n") + 1;
    const lines = end > 0 ? this.unfinished + text.slice(0, end) : "";
    this.unfinished = end > 0 ? text.slice(end) : this.unfinished + text;
    return lines && this.print(lines);
  };

  end(): void {
    if (this.unfinished) this.write("\n");
  }
}

type FileOptions = Pick<FileJournalOptions, "path" | "script" | "entry" | "warn">;

/**
 * The journal of one row. It keeps the end of the batch's budget from the script and from the file:
 * the refusal is no answer to the row, which stops there, and goes on when there is money again.
 */
class RowJournal implements Journal {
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

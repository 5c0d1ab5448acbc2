/** Runs rows in this process, each with a journal of its own and all on one budget. */
import type { AIEvent } from "../../ai/index.js";
import type { BatchBudget } from "./batch-budget.js";
import type { Sidecar } from "./output/sidecar.js";
import type { Postponed, Row, RowResult, RowRunner } from "./row.js";
import { RowJournal } from "./row-journal.js";
import { RowSecrets } from "./row-secrets.js";
import { runRow, type RowOptions, type RowScript } from "./run-row.js";

/** The row waits for a returned promise. */
export type Print = (text: string) => unknown;

export interface LocalRunnerOptions {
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

/** Gives the unfinished rows to a runner, a few at a time, and writes each result as it comes. */
import { setMaxListeners } from "node:events";
import type { BatchInput } from "./input/index.js";
import type { BatchOutput } from "./output/output.js";
import type { Postponed, RowResult, RowRunner } from "./row.js";
import { badRow } from "./run-row.js";

interface BatchOptions {
  readonly input: BatchInput;
  readonly output: BatchOutput;
  readonly runner: RowRunner;
  readonly concurrency: number;
  readonly signal: AbortSignal;
  /** Called once the row's line is written. */
  readonly onResult: (row: number, result: RowResult) => void;
}

/**
 * Resolves when no row is running, with the reason if some were postponed. It rejects no sooner,
 * so what is being paid for is kept.
 */
export async function runBatch(options: BatchOptions): Promise<Postponed | undefined> {
  const { input, output, runner, concurrency, signal, onResult } = options;
  const running = new Set<Promise<void>>();
  const errors: unknown[] = [];
  let postponed: Postponed | undefined;
  let wake = (): void => {};
  setMaxListeners(0, signal);

  const finish = (number: number, result: RowResult | Postponed): void => {
    if ("postponed" in result) {
      postponed ??= result;
      return;
    }
    output.write(number, result);
    runner.written?.(number, result);
    onResult(number, result);
  };

  try {
    let number = 0;
    for await (const read of input.rows()) {
      if (output.finished.has(++number)) continue;
      while (running.size >= concurrency) await new Promise<void>((resolve) => (wake = resolve));
      if (postponed || errors.length > 0 || signal.aborted) break;
      const reading = read();
      if ("problem" in reading) {
        finish(number, badRow(reading.problem, reading.line));
        continue;
      }
      const row = { number, ...reading };
      const task: Promise<void> = runner
        .run(row, signal)
        .then((result) => finish(row.number, result))
        .catch((error: unknown) => void errors.push(error))
        .finally(() => {
          running.delete(task);
          wake();
        });
      running.add(task);
    }
  } finally {
    await Promise.all(running);
  }
  if (errors.length > 0) throw errors[0];
  return postponed;
}

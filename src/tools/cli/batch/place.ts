/** Where a batch's rows run: in this process, or on Restate's workers. */
import type { Usage } from "../../../ai/index.js";
import { BatchBudget } from "../../batch/batch-budget.js";
import { LocalRunner } from "../../batch/local-runner.js";
import type { Output } from "../../batch/output/output.js";
import type { RowRunner } from "../../batch/row.js";
import type { RowScript } from "../../batch/run-row.js";
import type { BatchFlags } from "../commands/batch.js";
import type { Invocation } from "../invocation.js";
import { requireGrant, runOptionsOf } from "../run-flags.js";
import type { Display } from "./display.js";

export interface PlaceOptions {
  readonly file: string;
  readonly script: RowScript;
  readonly fingerprint: string;
  readonly flags: BatchFlags;
  readonly display: Display;
  readonly invocation: Invocation;
}

export interface Runners {
  readonly runner: RowRunner;
  /** What the batch has spent so far, in all its invocations. */
  readonly usage: () => Usage;
  readonly close: () => Promise<void>;
}

export type Place = (output: Output) => Promise<Runners>;

/** Throws if the rows can't run there, before the output has been touched. */
export async function choosePlace(options: PlaceOptions): Promise<Place> {
  const { restate } = options.flags;
  if (!restate) return here(options);
  const { onRestate } = await import("../cluster/client.js");
  return onRestate(restate, options);
}

function here({ script, flags, display, invocation }: PlaceOptions): Place {
  const options = {
    ...runOptionsOf(flags, script.engine, invocation.signal),
    contracts: flags.contracts,
    argv: invocation.scriptArguments,
  };
  requireGrant(script.program, script.entry, options);
  return async ({ sidecar }) => {
    const budget = await BatchBudget.open(sidecar.charges, options.limits ?? {});
    const { stdout, stderr } = display;
    return {
      runner: new LocalRunner({ script, options, budget, sidecar, stdout, stderr }),
      usage: () => budget.usage,
      close: () => budget.close(),
    };
  };
}

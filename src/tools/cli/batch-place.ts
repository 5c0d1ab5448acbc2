/** Where a batch's rows run: in this process, or on Restate's workers. */
import { relative, sep } from "node:path";
import { Command } from "commander";
import type { Usage } from "../../ai/index.js";
import { entryFile, realPath } from "../../runtime/modules/locate.js";
import { count, listNames } from "../../support/words.js";
import { BatchBudget } from "../batch/batch-budget.js";
import type { InputOptions } from "../batch/input/index.js";
import { LocalRunner } from "../batch/local-runner.js";
import type { BatchOutput } from "../batch/output/output.js";
import type { RowRunner } from "../batch/row.js";
import type { RowScript } from "../batch/run-row.js";
import { LIMIT_FLAGS, PROTOCOL_VERSION } from "../restate/protocol.js";
import { Submissions } from "../restate/submissions.js";
import type { Display } from "./batch-display.js";
import { Refusal, type CommandInvocation } from "./invocation.js";
import { addRunFlags, requireGrant, runOptionsOf, type RunFlags } from "./run-flags.js";

export interface BatchFlags extends RunFlags, InputOptions {
  readonly input: string;
  readonly output: string;
  readonly entry?: string;
  readonly concurrency: number;
  readonly contracts?: boolean;
  readonly retryFailed?: boolean;
  readonly restart?: boolean;
  readonly restate?: URL;
}

interface PlaceOptions {
  readonly file: string;
  readonly script: RowScript;
  readonly fingerprint: string;
  readonly flags: BatchFlags;
  readonly display: Display;
  readonly invocation: CommandInvocation;
}

export interface Runners {
  readonly runner: RowRunner;
  /** What the batch has spent so far, in all its invocations. */
  readonly usage: () => Usage;
  readonly close: () => Promise<void>;
}

type RowPlace = (output: BatchOutput) => Promise<Runners>;

/** Throws if the rows can't run there, before the output has been touched. */
export async function choosePlace(options: PlaceOptions): Promise<RowPlace> {
  const { restate } = options.flags;
  return restate ? onRestate(restate, options) : here(options);
}

function here({ script, flags, display, invocation }: PlaceOptions): RowPlace {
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

/** The flags of a run that the batch itself acts on. */
const OWN_FLAGS: readonly string[] = ["--manifest", ...Object.values(LIMIT_FLAGS)];

/** Throws unless a worker is there that would run the script. */
async function onRestate(url: URL, options: PlaceOptions): Promise<RowPlace> {
  const { file, script, fingerprint, flags, display, invocation } = options;
  refuseWorkerFlags(flags, invocation.scriptArguments);
  // These bring the whole of undici.
  const { Ingress } = await import("../restate/ingress.js");
  const { checkWorkers, RestateRunner } = await import("../restate/restate-runner.js");
  const { path, package: project } = entryFile(file, script.engine.manifest);
  const target = {
    version: PROTOCOL_VERSION,
    script: relative(realPath(project.folder), path).replaceAll(sep, "/"),
    fingerprint,
    entry: script.entry.global.name,
  };
  const limits = { calls: flags.maxCalls, costUsd: flags.maxCost, tokens: flags.maxTotalTokens };
  const ingress = new Ingress(url, process.env.RESTATE_AUTH_TOKEN?.trim());
  const rowLimits = await checkWorkers(ingress, target, limits, invocation.signal);

  return async ({ id: batchId, sidecar, finished }) => {
    const submissions = await Submissions.open(sidecar.submissions, finished);
    const { stdout, stderr, warn } = display;
    const setup = { ingress, target, batchId, submissions, limits, rowLimits };
    return {
      runner: new RestateRunner({ ...setup, stdout, stderr, warn }),
      usage: () => submissions.usage,
      close: async () => {
        if (submissions.openCount > 0) {
          const rows = count(submissions.openCount, "row");
          warn(`Restate may go on with ${rows} that it was sent, at the usual cost`);
        }
        await ingress.close();
        await submissions.close();
      },
    };
  };
}

function refuseWorkerFlags(flags: BatchFlags, scriptArguments: readonly string[]): void {
  const values = new Map<string, unknown>(Object.entries(flags));
  const given = addRunFlags(new Command().option("--contracts"))
    .options.filter((option) => values.get(option.attributeName()) !== undefined)
    .map((option) => option.long!)
    .filter((name) => !OWN_FLAGS.includes(name));
  if (scriptArguments.length > 0) given.push("-- ARGS");
  if (given.length === 0) return;
  throw new Refusal(
    `with \`--restate\`, the workers decide how a row runs; give ${listNames(given)} to \`aifx worker\` instead`,
  );
}

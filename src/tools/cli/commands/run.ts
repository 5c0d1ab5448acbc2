import { isatty } from "node:tty";
import type { Command } from "commander";
import { Budget, formatUsd, type Ledger, type Usage } from "../../../ai/index.js";
import { ERR, RESULT } from "../../../language/check/builtin-types.js";
import { expand } from "../../../language/check/type-structure.js";
import { UNIT, type Type } from "../../../language/check/types.js";
import { show, type Compound, type Meter, type Value } from "../../../language/vm/index.js";
import { RunError } from "../../../runtime/errors.js";
import { count } from "../../../support/words.js";
import { ExitCode, Refusal, type CommandInvocation } from "../invocation.js";
import { addJournalFlags, journalOptionsOf, modelMismatch, wantedModel } from "../journal-flags.js";
import type { JournalFlags } from "../journal-flags.js";
import { withProjects, type Projects } from "../project.js";
import { addRunFlags, requireGrant, runOptionsOf, type RunFlags } from "../run-flags.js";
import { formatTable, sayDiagnostics, sayError, sayRunError, sayWarning } from "../terminal.js";

interface Flags extends JournalFlags, RunFlags {
  readonly entry?: string;
  readonly contracts?: boolean;
  readonly usage?: boolean;
}

interface Ending {
  readonly isFailure: boolean;
  readonly shown?: string;
}

export function addRunCommand(cli: Command, invocation: CommandInvocation): void {
  const command = cli
    .command("run")
    .description("run a script; what follows `--` goes to it")
    .argument("<file>")
    .option("--entry <name>", "the function to run (default: main)")
    .option("--contracts", "evaluate `requires` and `ensures`")
    .option("--usage", "print calls, tokens, cache hits and cost by model, on standard error")
    .addHelpText(
      "after",
      "\nExample:\n  aifx run report.ai --ai openai/gpt-5 --caps IO,AI,FS,Env -- 2026",
    );
  addJournalFlags(addRunFlags(command)).action(async (file: string, flags: Flags) => {
    invocation.exitCode = await withProjects(flags, (projects) =>
      run(file, flags, projects, invocation),
    );
  });
}

async function run(
  file: string,
  flags: Flags,
  projects: Projects,
  invocation: CommandInvocation,
): Promise<number> {
  const { engine, program, diagnostics } = await projects.compile(file);
  sayDiagnostics(diagnostics);
  if (!program) return ExitCode.NothingRan;
  const entry = program.entry(flags.entry);
  if (entry.parameters.length > 0) {
    throw new Refusal(
      `\`${entry.global.name}\` takes ${count(entry.parameters.length, "argument")}, but an entry on the command line takes none; ` +
        "read what follows `--` with `getArgs()` from `std/env`",
    );
  }
  const given = runOptionsOf(flags, engine, invocation.signal);
  const budget = new Budget(given.limits);
  const options = {
    ...given,
    budget,
    ...journalOptionsOf(flags),
    contracts: flags.contracts,
    argv: invocation.scriptArguments,
    // Touching `process.stdin` costs time, and most scripts never read.
    stdin: {
      get isTTY(): boolean {
        return isatty(0);
      },
      [Symbol.asyncIterator]: () => process.stdin[Symbol.asyncIterator](),
    },
  };
  requireGrant(program, entry, options);
  // The manifest's default may go unused, but a model named here is meant to be called.
  if (flags.ai && flags.maxCost !== undefined && !flags.replay && entry.effects.includes("AI")) {
    const problem = engine.services.ai.startSession({ ...given.ai, budget }).priceProblem;
    if (problem) throw new Refusal(problem);
  }
  const journal = flags.resume ?? flags.replay;
  const mismatch = journal && (await modelMismatch(journal, wantedModel(flags, engine)));
  if (mismatch) {
    const remedy = `to start anew, pass \`--record ${journal} --overwrite\``;
    sayWarning(`the journal ${journal} ${mismatch}, and they are used as they are; ${remedy}`);
  }

  try {
    const { value: ending } = await program.run(entry, options, (value, meter) =>
      endingOf(value, entry.result, meter),
    );
    if (ending?.isFailure) sayError(`\`${entry.global.name}\` returned ${ending.shown}`);
    else if (ending?.shown !== undefined) process.stdout.write(`${ending.shown}\n`);
    return ending?.isFailure ? ExitCode.Failure : ExitCode.Success;
  } catch (error) {
    if (!(error instanceof RunError)) throw error;
    if (error.exitCode !== undefined) return error.exitCode;
    sayRunError(error);
    return ExitCode.Failure;
  } finally {
    if (flags.usage) process.stderr.write(formatUsage(budget.ledger));
  }
}

function endingOf(value: Value, declared: Type, meter: Meter): Ending {
  const type = expand(declared);
  const isResult = type.kind === "named" && type.definition === RESULT;
  const isFailure = isResult && (value as Compound).shape === ERR;
  const isSilent = !isFailure && expand(isResult ? type.arguments[0]! : type) === UNIT;
  return { isFailure, shown: isSilent ? undefined : show(value, type, meter) };
}

const UNKNOWN = "unknown";
const HEADINGS = ["model", "calls", "input tokens", "cache hits", "output tokens", "cost"];

/** What `--usage` prints: a row for each model, and their total. */
function formatUsage({ byModel, total: { usage } }: Ledger): string {
  const rows = Array.from(byModel, ([name, each]) => [name, ...cells(each)]);
  const table = formatTable([HEADINGS, ...rows, ["total", ...cells(usage)]]);
  const { keptUsd, keptTokens } = usage;
  const kept = [keptUsd && formatUsd(keptUsd), keptTokens && count(keptTokens, "token")].filter(
    Boolean,
  );
  if (kept.length === 0) return table;
  return `${table}Requests that were cut off or gave no usage that adds up may have spent ${kept.join(" and ")} more.\n`;
}

function cells(usage: Usage): string[] {
  const { calls, cacheReadInputTokens, cacheHitRate, costUsd, unpricedCalls } = usage;
  const { inputTokens, outputTokens, uncountedCalls } = usage;
  const tokens = (known: number): string => {
    if (!uncountedCalls) return String(known);
    return known === 0 ? UNKNOWN : `at least ${known}`;
  };
  const isBlank = uncountedCalls && inputTokens === 0;
  const hits = isBlank ? UNKNOWN : `${cacheReadInputTokens} (${Math.round(cacheHitRate * 100)}%)`;
  const cost = costOf(costUsd, unpricedCalls);
  return [String(calls), tokens(inputTokens), hits, tokens(outputTokens), cost];
}

function costOf(costUsd: number, unpricedCalls: number): string {
  if (unpricedCalls === 0) return formatUsd(costUsd);
  return costUsd === 0 ? UNKNOWN : `${formatUsd(costUsd)} + ${unpricedCalls} ${UNKNOWN}`;
}

import { Command, CommanderError } from "commander";
import { describeThrown, Fault } from "../support/fault.js";
import { describeFileError, systemErrorCode } from "../support/system-error.js";
import { addBatchCommand } from "./commands/batch.js";
import { addCheckCommand } from "./commands/check.js";
import { addDocsCommand } from "./commands/docs.js";
import { addFmtCommand } from "./commands/fmt.js";
import { addInitCommand } from "./commands/init.js";
import { addLspCommand } from "./commands/lsp.js";
import { addModelsCommand } from "./commands/models.js";
import { addProvidersCommand } from "./commands/providers.js";
import { addReplCommand } from "./commands/repl.js";
import { addRunCommand } from "./commands/run.js";
import { addTestCommand } from "./commands/test.js";
import { addViewCommand } from "./commands/view.js";
import { addWorkerCommand } from "./commands/worker.js";
import { ExitCode, Refusal } from "./exit.js";
import type { Invocation } from "./invocation.js";
import { sayError } from "./terminal.js";

/** Filled in by the build. */
declare const AIFX_VERSION: string;

const COMMANDS = [
  addInitCommand,
  addRunCommand,
  addBatchCommand,
  addWorkerCommand,
  addCheckCommand,
  addTestCommand,
  addFmtCommand,
  addProvidersCommand,
  addModelsCommand,
  addViewCommand,
  addReplCommand,
  addLspCommand,
  addDocsCommand,
];

async function main(argv: readonly string[]): Promise<number> {
  const split = argv.includes("--") ? argv.indexOf("--") : argv.length;
  const interruption = new AbortController();
  const { signal } = interruption;
  const invocation: Invocation = {
    scriptArguments: argv.slice(split + 1),
    signal,
    exitCode: ExitCode.Success,
  };
  watchInterrupts(invocation, interruption);
  const cli = new Command("aifx")
    .description("A small typed language for scripts that call models.")
    .version(AIFX_VERSION)
    .exitOverride()
    .enablePositionalOptions()
    .showHelpAfterError("(add --help for usage)");
  for (const add of COMMANDS) add(cli, invocation);

  try {
    await cli.parseAsync(argv.slice(0, split), { from: "user" });
    return signal.aborted ? ExitCode.Interrupted : invocation.exitCode;
  } catch (error) {
    if (error instanceof CommanderError)
      return error.exitCode === 0 ? ExitCode.Success : ExitCode.NothingRan;
    if (!(error instanceof Refusal || error instanceof Fault)) throw error;
    sayError(error.message);
    return ExitCode.NothingRan;
  }
}

/** The first Ctrl-C lets the run close what it has open; a second ends the process at once. */
function watchInterrupts(invocation: Invocation, interruption: AbortController): void {
  process.on("SIGINT", () => {
    if (invocation.onInterrupt) invocation.onInterrupt();
    else if (interruption.signal.aborted) process.exit(ExitCode.Interrupted);
    else interruption.abort();
  });
}

function crash(error: unknown): never {
  sayError(`aifx itself failed, which is a bug: ${describeThrown(error)}`);
  if (process.env.AIFX_DEBUG) console.error(error);
  process.exit(ExitCode.Failure);
}

function onOutputError(error: unknown): never {
  // The reader, such as `head`, has all that it wants.
  if (systemErrorCode(error) === "EPIPE") process.exit(ExitCode.Success);
  sayError(`cannot write the output: ${describeFileError(error)}`);
  process.exit(ExitCode.Failure);
}

/** Takes over the process: its arguments, its signals and its exit code. */
export async function runCommand(): Promise<void> {
  process.on("uncaughtException", crash);
  process.stdout.on("error", onOutputError);
  process.exitCode = await main(process.argv.slice(2)).catch(crash);
}

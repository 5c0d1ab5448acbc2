import { inspect } from "node:util";
import { Command, CommanderError } from "commander";
import { hideInBugReport } from "../../data/secrets/hider.js";
import { describeFileError, describeThrown, Fault, systemErrorCode } from "../../support/fault.js";
import { ExitCode, Refusal, type CommandInvocation } from "./invocation.js";
import { sayError } from "./terminal.js";

/** Filled in by the build. */
declare const AIFX_VERSION: string;

type AddCommand = (cli: Command, invocation: CommandInvocation) => void;

/** In the order of the help. */
const COMMANDS = new Map<string | undefined, () => Promise<AddCommand>>([
  ["init", async () => (await import("./commands/init.js")).addInitCommand],
  ["run", async () => (await import("./commands/run.js")).addRunCommand],
  ["batch", async () => (await import("./commands/batch.js")).addBatchCommand],
  ["worker", async () => (await import("./commands/worker.js")).addWorkerCommand],
  ["check", async () => (await import("./commands/check.js")).addCheckCommand],
  ["test", async () => (await import("./commands/test.js")).addTestCommand],
  ["fmt", async () => (await import("./commands/fmt.js")).addFmtCommand],
  ["providers", async () => (await import("./commands/providers.js")).addProvidersCommand],
  ["models", async () => (await import("./commands/models.js")).addModelsCommand],
  ["view", async () => (await import("./commands/view.js")).addViewCommand],
  ["repl", async () => (await import("./commands/repl.js")).addReplCommand],
  ["lsp", async () => (await import("./commands/lsp.js")).addLspCommand],
  ["docs", async () => (await import("./commands/docs.js")).addDocsCommand],
]);

async function main(argv: readonly string[]): Promise<number> {
  const split = argv.includes("--") ? argv.indexOf("--") : argv.length;
  const interruption = new AbortController();
  const { signal } = interruption;
  const invocation: CommandInvocation = {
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
  // The others are needed only to be listed or suggested.
  const named = COMMANDS.get(argv[0]);
  for (const load of named ? [named] : COMMANDS.values()) (await load())(cli, invocation);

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
function watchInterrupts(invocation: CommandInvocation, interruption: AbortController): void {
  process.on("SIGINT", () => {
    if (invocation.onInterrupt) invocation.onInterrupt();
    else if (interruption.signal.aborted) process.exit(ExitCode.Interrupted);
    else interruption.abort();
  });
}

function crash(error: unknown): never {
  const { env } = process;
  sayError(`aifx itself failed, which is a bug: ${hideInBugReport(describeThrown(error), env)}`);
  if (env.AIFX_DEBUG) console.error(hideInBugReport(inspect(error), env));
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

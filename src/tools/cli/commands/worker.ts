import { once } from "node:events";
import { existsSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { InvalidArgumentError, type Command } from "commander";
import type { RunOptions } from "../../../runtime/api.js";
import type { Entry } from "../../../runtime/entry.js";
import type { CompiledProgram } from "../../../runtime/program.js";
import { hasErrors } from "../../../support/diagnostic.js";
import { Fault } from "../../../support/fault.js";
import { openEndpoint } from "../../restate/endpoint.js";
import { ProjectScripts } from "../../restate/project-scripts.js";
import { RowService } from "../../restate/row-service.js";
import { Display } from "../batch-display.js";
import { commaList, wholeNumber } from "../flag-values.js";
import { ExitCode, Refusal, type CommandInvocation } from "../invocation.js";
import { Projects } from "../project.js";
import { addRunFlags, requireGrant, runOptionsOf, type RunFlags } from "../run-flags.js";
import { printable, say, sayDiagnostics } from "../terminal.js";

interface WorkerFlags extends RunFlags {
  readonly host: string;
  readonly port: number;
  readonly identityKey?: readonly string[];
  readonly stallTimeout: number;
  readonly contracts?: boolean;
}

const DEFAULT_PORT = 9080;
const DEFAULT_STALL_SECONDS = 60;

export function addWorkerCommand(cli: Command, invocation: CommandInvocation): void {
  const command = cli
    .command("worker")
    .description("serve a project's scripts to Restate, for `aifx batch --restate`")
    .argument("[folder]", "only the scripts under it are served", ".")
    .option("--host <address>", "the address to listen on", address, "127.0.0.1")
    .option("--port <n>", "the port; 0 for any that is free", between(0, 65_535), DEFAULT_PORT)
    .option("--identity-key <key>", "serve only requests that this key has signed", keys)
    .option(
      "--stall-timeout <seconds>",
      "how long Restate waits for a worker that has gone silent",
      between(1, 86_400),
      DEFAULT_STALL_SECONDS,
    )
    .option("--contracts", "evaluate `requires` and `ensures`")
    .addHelpText(
      "after",
      "\nEvery limit is for each row.\n\nExample:\n  aifx worker --ai openai/gpt-5 --max-cost 0.05",
    );
  addRunFlags(command).action(async (folder: string, flags: WorkerFlags) => {
    invocation.exitCode = await serve(folder, flags, invocation);
  });
}

function between(least: number, most: number): (text: string) => number {
  return (text) => {
    const value = wholeNumber(least)(text);
    if (value <= most) return value;
    throw new InvalidArgumentError(`It must be ${most} or less.`);
  };
}

/** An empty one, as from a variable that isn't set, would mean every address. */
function address(text: string): string {
  if (text.trim() !== "") return text;
  throw new InvalidArgumentError("It must be an address, such as 0.0.0.0 for all.");
}

/** Likewise, an empty one would turn signing off. */
function keys(text: string, earlier?: readonly string[]): string[] {
  if (commaList(text).length > 0) return commaList(text, earlier);
  throw new InvalidArgumentError("It must be a key that starts with `publickeyv1_`.");
}

/** Less than the 30 s that container platforms commonly allow before they kill. */
const GRACE_MS = 25_000;
const LOOPBACK = /^(?:127\.|::1$|::ffff:127\.)/;

async function serve(
  folder: string,
  flags: WorkerFlags,
  invocation: CommandInvocation,
): Promise<number> {
  if (!existsSync(folder) || !statSync(folder).isDirectory()) {
    throw new Refusal(`${folder} is not a folder; a worker serves all the scripts under one`);
  }
  const { warn } = new Display();
  const projects = new Projects(flags, warn);
  try {
    const { engine, diagnostics } = await projects.open(resolve(folder));
    sayDiagnostics(diagnostics);
    if (hasErrors(diagnostics)) return ExitCode.NothingRan;
    const options = {
      ...runOptionsOf(flags, engine, invocation.signal),
      contracts: flags.contracts,
      argv: invocation.scriptArguments,
    };
    // Otherwise the mistake would show only as the failure of every row.
    const session = engine.services.ai.startSession({ ...options.ai, limits: options.limits });
    const problem = flags.ai && session.defaultModelProblem;
    if (problem) throw new Refusal(`--ai: ${problem}`);
    const scripts = new ProjectScripts({
      engine,
      folder,
      objection: (program, entry) => objectionTo(program, entry, options),
      onDiagnostics: sayDiagnostics,
    });
    const { leaving, deadline } = watchSignals(invocation);
    const { host, port, identityKey: identityKeys = [] } = flags;
    const stallMs = flags.stallTimeout * 1000;
    const service = new RowService({ scripts, options, stallMs, leaving });
    const endpoint = await openEndpoint({ service, host, port, identityKeys, stallMs, warn });

    const { address, family, port: bound } = endpoint.address;
    if (identityKeys.length === 0 && !LOOPBACK.test(address)) {
      warn("without `--identity-key`, anyone who can reach this port can run the scripts");
    }
    const url = `http://${family === "IPv6" ? `[${address}]` : address}:${bound}`;
    say(`serving the scripts of ${printable(resolve(folder))} at ${url}`);
    if (!leaving.aborted) await once(leaving, "abort");
    say("stopping, once the effects in flight are stored");
    await endpoint.close(deadline);
    return ExitCode.Success;
  } finally {
    await projects.close();
  }
}

function objectionTo(
  program: CompiledProgram,
  entry: Entry,
  options: RunOptions,
): string | undefined {
  try {
    requireGrant(program, entry, options);
    return undefined;
  } catch (error) {
    if (!(error instanceof Fault || error instanceof Refusal)) throw error;
    return `the flags of \`aifx worker\` don't allow it: ${error.message}`;
  }
}

/** The first Ctrl-C or SIGTERM starts the time of grace, and a second ends it. */
function watchSignals(invocation: CommandInvocation): {
  leaving: AbortSignal;
  deadline: AbortSignal;
} {
  const leaving = new AbortController();
  const deadline = new AbortController();
  const stop = (): void => {
    if (leaving.signal.aborted) deadline.abort();
    leaving.abort();
    setTimeout(() => deadline.abort(), GRACE_MS).unref();
  };
  invocation.onInterrupt = stop;
  process.on("SIGTERM", stop);
  return { leaving: leaving.signal, deadline: deadline.signal };
}

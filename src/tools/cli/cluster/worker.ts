/** The work of `aifx worker`, which is loaded only for that command. */
import { once } from "node:events";
import { existsSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { openEndpoint } from "../../restate/endpoint.js";
import { ProjectScripts } from "../../restate/project-scripts.js";
import { RowService } from "../../restate/row-service.js";
import type { RunOptions } from "../../../runtime/api.js";
import type { Entry } from "../../../runtime/entry.js";
import type { CompiledProgram } from "../../../runtime/program.js";
import { hasErrors } from "../../../support/diagnostic.js";
import { Fault } from "../../../support/fault.js";
import { Display } from "../batch/display.js";
import type { WorkerFlags } from "../commands/worker.js";
import { ExitCode, Refusal } from "../exit.js";
import type { Invocation } from "../invocation.js";
import { Projects } from "../project.js";
import { requireGrant, runOptionsOf } from "../run-flags.js";
import { printable, say, sayDiagnostics } from "../terminal.js";

/** Less than the 30 s that container platforms commonly allow before they kill. */
const GRACE_MS = 25_000;
const LOOPBACK = /^(?:127\.|::1$|::ffff:127\.)/;

export async function serve(
  folder: string,
  flags: WorkerFlags,
  invocation: Invocation,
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
function watchSignals(invocation: Invocation): { leaving: AbortSignal; deadline: AbortSignal } {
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

/** The work of `aifx batch`, which is loaded only for that command. */
import { fingerprintOf, scriptFingerprint } from "../../batch/fingerprint.js";
import { openInput, type Input } from "../../batch/input/index.js";
import { Output, writeError } from "../../batch/output/output.js";
import { progressLine, summaryLine, type Standing } from "../../batch/progress.js";
import { BatchError, type RowResult } from "../../batch/row.js";
import { shapeOf } from "../../batch/row-shape.js";
import { runBatch } from "../../batch/run-batch.js";
import { Fault } from "../../../support/fault.js";
import type { BatchFlags } from "../commands/batch.js";
import { ExitCode, Refusal } from "../exit.js";
import type { Invocation } from "../invocation.js";
import { Projects } from "../project.js";
import { printable, say, sayDiagnostics, sayError } from "../terminal.js";
import { Display } from "./display.js";
import { choosePlace, type Runners } from "./place.js";

const MAX_SHOWN_FAILURES = 5;

interface Job extends Runners {
  readonly input: Input;
  readonly output: Output;
}

export async function batch(
  file: string,
  flags: BatchFlags,
  invocation: Invocation,
): Promise<number> {
  const display = new Display();
  const projects = new Projects(flags, display.warn);
  try {
    return await prepareAndRun(file, flags, projects, display, invocation);
  } catch (error) {
    if (!(error instanceof BatchError)) throw error;
    if (invocation.signal.aborted) return ExitCode.Interrupted;
    throw new Refusal(error.message);
  } finally {
    await projects.close();
  }
}

async function prepareAndRun(
  file: string,
  flags: BatchFlags,
  projects: Projects,
  display: Display,
  invocation: Invocation,
): Promise<number> {
  const { signal, scriptArguments } = invocation;
  const { engine, program, diagnostics, sources } = await projects.compile(file);
  sayDiagnostics(diagnostics);
  if (!program || !sources) return ExitCode.NothingRan;
  const entry = program.entry(flags.entry);
  const shape = shapeOf(entry);
  const script = { engine, program, entry, shape };
  const fingerprint = scriptFingerprint(sources);
  const place = await choosePlace({ file, script, fingerprint, flags, display, invocation });

  // On a cluster, the workers choose the model.
  const usesModel = entry.effects.includes("AI") && !flags.restate;
  const input = await openInput(flags.input, shape, flags, display.warn, signal);
  const output = await Output.open({
    path: flags.output,
    identity: {
      input: input.digest,
      reading: readingFlags(flags),
      rows: input.count,
      script: fingerprint,
      entry: entry.global.name,
      arguments: scriptArguments.length > 0 ? fingerprintOf(scriptArguments) : undefined,
      restate: flags.restate && true,
    },
    sources: { input: flags.input, script: file },
    model: usesModel ? engine.services.ai.defaultModelName(flags.ai) : undefined,
    warn: display.warn,
    restart: flags.restart,
    retryFailed: flags.retryFailed,
    resumesOutages: !flags.restate,
  });
  let runners: Runners | undefined;
  try {
    runners = await place(output);
    return await work({ input, output, ...runners }, flags, display, signal);
  } catch (error) {
    throw writeError(output.sidecar.folder, error);
  } finally {
    await runners?.close();
    await output.close();
  }
}

async function work(
  { input, output, runner, usage }: Job,
  { concurrency }: BatchFlags,
  display: Display,
  signal: AbortSignal,
): Promise<number> {
  const startedAt = performance.now();
  const earlier = output.finished.size;
  const failedEarlier = output.failed;
  const standing = (): Standing => ({
    total: input.count,
    finished: output.finished.size,
    failed: output.failed,
    earlier,
    usage: usage(),
    elapsedMs: performance.now() - startedAt,
  });
  const onResult = (row: number, result: RowResult): void => {
    if (!("error" in result)) return;
    const failures = output.failed - failedEarlier;
    if (failures > MAX_SHOWN_FAILURES + 1) return;
    display.clear();
    if (failures > MAX_SHOWN_FAILURES) say(`more rows failed; see ${printable(output.path)}`);
    else sayError(`row ${row}: ${result.error.message}`, result.error.code);
  };

  let reason: string | undefined;
  display.start((columns) => progressLine(standing(), columns));
  try {
    reason = (await runBatch({ input, output, runner, concurrency, signal, onResult }))?.postponed;
  } catch (error) {
    if (!(error instanceof BatchError || error instanceof Fault)) throw error;
    reason = error.message;
  } finally {
    display.stop();
  }

  if (reason !== undefined && !signal.aborted) sayError(reason);
  const isFinished = output.finished.size === input.count;
  let advice = "";
  if (!isFinished) advice = `; ${signal.aborted ? "" : "see to that, and "}run it again to go on`;
  else if (output.outages > 0)
    advice = "; run it again to go on with the rows that no model answered";
  else if (output.failed > 0) advice = "; `--retry-failed` runs failed rows again";
  say(summaryLine(standing()) + advice);
  return isFinished && output.failed === 0 ? ExitCode.Success : ExitCode.Failure;
}

function readingFlags({ encoding, decimal, headerLine, footerRows }: BatchFlags): string {
  const flags = { encoding, decimal, "header-line": headerLine, "footer-rows": footerRows };
  return Object.entries(flags)
    .flatMap(([name, value]) => (value === undefined ? [] : `--${name} ${value}`))
    .join(" ");
}

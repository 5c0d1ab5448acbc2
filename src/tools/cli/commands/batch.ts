import { InvalidArgumentError, Option, type Command } from "commander";
import { Fault } from "../../../support/fault.js";
import { openInput, type BatchInput } from "../../batch/input/index.js";
import { BatchOutput, writeError } from "../../batch/output/output.js";
import { fingerprintOf, scriptFingerprint } from "../../batch/output/sidecar.js";
import { progressLine, summaryLine, type Standing } from "../../batch/progress.js";
import { shapeOf } from "../../batch/row-shape.js";
import { BatchError, type RowResult } from "../../batch/row.js";
import { runBatch } from "../../batch/run-batch.js";
import { Display } from "../batch-display.js";
import { choosePlace, type BatchFlags, type Runners } from "../batch-place.js";
import { wholeNumber } from "../flag-values.js";
import { ExitCode, Refusal, type CommandInvocation } from "../invocation.js";
import { Projects } from "../project.js";
import { addRunFlags } from "../run-flags.js";
import { printable, say, sayDiagnostics, sayError } from "../terminal.js";

const DEFAULT_CONCURRENCY = 8;

export function addBatchCommand(cli: Command, invocation: CommandInvocation): void {
  const decimal = new Option("--decimal <mark>", "the decimal mark").choices(["point", "comma"]);
  const command = cli
    .command("batch")
    .description("run a function once for each row of a file; run it again to go on")
    .argument("<file>")
    .requiredOption("--input <rows>", "a CSV, TSV, JSON or JSON Lines file")
    .requiredOption("--output <file>", "the JSON Lines file for the results")
    .option("--entry <name>", "the function to run (default: main)")
    .option("--concurrency <n>", "rows at one time", wholeNumber(1), DEFAULT_CONCURRENCY)
    .option("--retry-failed", "run again the rows that failed earlier")
    .option("--restart", "discard the earlier results, and run every row")
    .option("--restate <url>", "run the rows on workers, through this Restate server", serverUrl)
    .option("--contracts", "evaluate `requires` and `ensures`")
    .optionsGroup("Where the input is ambiguous:")
    .option("--encoding <name>", "such as windows-1251 or shift_jis", encoding)
    .addOption(decimal)
    .option("--header-line <n>", "the header's line; 0 for one column without", wholeNumber(0))
    .option("--footer-rows <n>", "rows at the end that are not data", wholeNumber(0))
    .addHelpText(
      "after",
      "\nLimits on model calls are for the whole batch; time, steps and memory are for each row." +
        "\n\nExample:\n  aifx batch triage.ai --input tickets.csv --output triaged.jsonl --ai openai/gpt-5",
    );
  addRunFlags(command).action(async (file: string, flags: BatchFlags) => {
    invocation.exitCode = await batch(file, flags, invocation);
  });
}

/** Not an `InvalidArgumentError`, whose message would quote a password. */
function serverUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const isPlain = url && !url.username && !url.password && !url.search && !url.hash;
  if (isPlain && ["http:", "https:"].includes(url.protocol)) return url;
  throw new Refusal(
    "`--restate` must be a URL such as http://127.0.0.1:8080, with no login or query; " +
      "a token goes in RESTATE_AUTH_TOKEN",
  );
}

/** Windows' own names for its code pages, where `TextDecoder` lacks them. */
const CODE_PAGES: ReadonlyMap<string, string> = new Map([
  ["cp874", "windows-874"],
  ["cp932", "shift_jis"],
  ["cp936", "gbk"],
  ["cp949", "euc-kr"],
  ["cp950", "big5"],
]);

function encoding(name: string): string {
  try {
    return new TextDecoder(CODE_PAGES.get(name.toLowerCase()) ?? name).encoding;
  } catch {
    throw new InvalidArgumentError(
      "It must be an encoding such as utf-8, windows-1250, windows-1251, windows-1252, macintosh, gbk, shift_jis or euc-kr.",
    );
  }
}

const MAX_SHOWN_FAILURES = 5;

interface Job extends Runners {
  readonly input: BatchInput;
  readonly output: BatchOutput;
}

export async function batch(
  file: string,
  flags: BatchFlags,
  invocation: CommandInvocation,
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
  invocation: CommandInvocation,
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
  const output = await BatchOutput.open({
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

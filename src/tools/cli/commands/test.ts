import { createHash } from "node:crypto";
import { existsSync, mkdirSync } from "node:fs";
import { basename, join, relative, sep } from "node:path";
import type { Command } from "commander";
import type { CheckedTest } from "../../../language/check/module.js";
import type { CompileDiagnostic, RunOptions, ScriptFrame } from "../../../runtime/api.js";
import { entryOf } from "../../../runtime/entry.js";
import { publishDiagnostic, RunError } from "../../../runtime/errors.js";
import type { CompiledProgram } from "../../../runtime/program.js";
import { describeFileError, Fault } from "../../../support/fault.js";
import { count } from "../../../support/words.js";
import { ExitCode, type CommandInvocation } from "../invocation.js";
import { addJournalFlags, journalOptionsOf, modelMismatch, wantedModel } from "../journal-flags.js";
import type { JournalFlags } from "../journal-flags.js";
import { findScripts, withProjects, type Projects } from "../project.js";
import { addRunFlags, requireGrant, runOptionsOf, type RunFlags } from "../run-flags.js";
import {
  DistinctDiagnostics,
  printable,
  sayDiagnostics,
  sayError,
  stackLines,
} from "../terminal.js";

interface Flags extends JournalFlags, RunFlags {
  readonly filter?: string;
  readonly json?: boolean;
}

export function addTestCommand(cli: Command, invocation: CommandInvocation): void {
  const command = cli
    .command("test")
    .description("run `test` blocks and `tests […]`, with contracts on; limits apply to each test")
    .argument("[paths...]", "files, or folders of them (default: this folder)")
    .option("-t, --filter <text>", "run only the tests whose names contain this")
    .option("--json", "write the results to standard output as JSON")
    .addHelpText("after", "\nExample:\n  aifx test lib/ --filter invoice");
  addJournalFlags(addRunFlags(command), "dir", {
    record: "replay the tests that have a journal in this folder, and record the others",
    replay: "answer every test from its journal in this folder, with no provider",
  }).action(async (paths: string[], flags: Flags) => {
    const files = findScripts(paths.length > 0 ? paths : ["."]);
    invocation.exitCode = await withProjects(flags, (projects) =>
      testFiles(files, flags, projects, invocation.signal),
    );
  });
}

async function testFiles(
  files: readonly string[],
  flags: Flags,
  projects: Projects,
  signal: AbortSignal,
): Promise<number> {
  const journalFlags = journalOptionsOf(flags);
  const distinct = new DistinctDiagnostics();
  const published: CompileDiagnostic[] = [];
  const results: TestResult[] = [];
  let brokenFiles = 0;
  for (const file of files) {
    const { engine, program, diagnostics } = await projects.compile(file);
    if (flags.json) published.push(...distinct.filter(diagnostics).map(publishDiagnostic));
    else sayDiagnostics(distinct.filter(diagnostics));
    if (!program) {
      brokenFiles++;
      continue;
    }
    const first = results.length;
    const model = wantedModel(flags, engine);
    const journals = new TestJournals(journalFlags, file, program.module.tests, model);
    for (const test of program.module.tests) {
      const options = runOptionsOf(flags, engine, signal);
      results.push(await runTest(program, test, options, journals, flags.filter));
      if (signal.aborted) return ExitCode.Interrupted;
    }
    if (!flags.json) process.stdout.write(fileReport(program.module.id, results.slice(first)));
  }

  const anyRan = results.some(({ status }) => status !== "skipped");
  const ok = anyRan && brokenFiles === 0 && results.every(({ status }) => status !== "failed");
  process.stdout.write(
    flags.json ? jsonReport(results, published, ok) : summary(results, brokenFiles),
  );
  if (anyRan) return ok ? ExitCode.Success : ExitCode.Failure;
  if (brokenFiles === 0)
    sayError(
      results.length > 0 ? `no test's name contains \`${flags.filter}\`` : "no tests were found",
    );
  return ExitCode.NothingRan;
}

async function runTest(
  program: CompiledProgram,
  test: CheckedTest,
  options: RunOptions,
  journals: TestJournals,
  filter = "",
): Promise<TestResult> {
  const { name, span } = test;
  const place = { name, file: span.source.name, line: span.source.position(span.start).line };
  if (!name.includes(filter)) return { ...place, status: "skipped", durationMs: 0, output: "" };

  let output = "";
  const capture = (text: string): void => {
    output += text;
  };
  const started = performance.now();
  const error = await failureOf(program, test, journals, {
    ...options,
    contracts: true,
    stdout: capture,
    stderr: capture,
  });
  const durationMs = Math.round(performance.now() - started);
  return { ...place, status: error ? "failed" : "passed", durationMs, output, error };
}

async function failureOf(
  program: CompiledProgram,
  test: CheckedTest,
  journals: TestJournals,
  options: RunOptions,
): Promise<RunError | undefined> {
  try {
    const entry = entryOf(test.run);
    requireGrant(program, entry, options);
    const journalled = { ...options, ...(await journals.optionsFor(test)) };
    const { value: finished } = await program.run(entry, journalled, () => true);
    if (finished) return undefined;
    return new RunError({
      code: "ScriptError",
      message: "the test called `exit` before it had finished",
    });
  } catch (error) {
    if (error instanceof Fault) return new RunError(error);
    if (error instanceof RunError) return error;
    throw error;
  }
}

const MAX_NAME_LENGTH = 60;

/** Gives each test of a script a journal of its own, in the folder that a flag names. */
class TestJournals {
  constructor(
    private readonly flags: JournalFlags,
    private readonly file: string,
    private readonly tests: readonly CheckedTest[],
    /** The default model that the journals must have been recorded with, if any is asked for. */
    private readonly model: string | undefined,
  ) {}

  /** Throws a fault if a journal that is needed is missing, can't be made, or is another model's. */
  async optionsFor(test: CheckedTest): Promise<JournalFlags> {
    const { record, replay, overwrite } = this.flags;
    const folder = record ?? replay;
    // A test's input is empty, so one that only prints goes the same way every time.
    if (folder === undefined || entryOf(test.run).effects.every((name) => name === "IO")) return {};
    const path = join(folder, this.nameOf(test, folder));
    const mismatch = !overwrite && (await modelMismatch(path, this.model));
    if (mismatch) {
      const remedy = `record it anew with \`--record ${folder} --overwrite\`, or name another folder`;
      throw new Fault("HostError", `the test's journal ${mismatch}; ${remedy}`);
    }
    if (replay !== undefined) {
      if (existsSync(path)) return { replay: path };
      throw new Fault("HostError", `the test has no journal; make one with \`--record ${folder}\``);
    }
    try {
      mkdirSync(folder, { recursive: true });
    } catch (error) {
      throw new Fault("HostError", `cannot create ${folder}: ${describeFileError(error)}`);
    }
    return existsSync(path) && !overwrite ? { resume: path } : { record: path, overwrite };
  }

  /** It doesn't depend on the working directory, the system, or where in its file the test is. */
  private nameOf(test: CheckedTest, folder: string): string {
    const namesakes = this.tests.filter(({ name }) => name === test.name);
    const file = relative(folder, this.file).split(sep).join("/");
    const identity = JSON.stringify([file, test.name, namesakes.indexOf(test)]);
    const hash = createHash("sha256").update(identity).digest("hex").slice(0, 8);
    const words = `${basename(this.file, ".ai")} ${test.name}`.toLowerCase().match(/[a-z\d]+/g);
    return `${(words ?? ["test"]).join("-").slice(0, MAX_NAME_LENGTH)}.${hash}.jsonl`;
  }
}

// How `aifx test` shows its results.

interface TestResult {
  readonly name: string;
  readonly file: string;
  readonly line: number;
  readonly status: "passed" | "failed" | "skipped";
  readonly durationMs: number;
  /** What the test printed. */
  readonly output: string;
  readonly error?: RunError;
}

function countOf(results: readonly TestResult[], status: TestResult["status"]): number {
  return results.filter((result) => result.status === status).length;
}

function indent(text: string): string {
  return printable(text).trimEnd().replace(/^/gm, "      ");
}

/** The lines for one file. Skipped tests are only counted. */
function fileReport(file: string, results: readonly TestResult[]): string {
  const ran = results.filter(({ status }) => status !== "skipped");
  if (ran.length === 0) return "";
  const lines = [
    `${countOf(ran, "failed") > 0 ? "✗" : "✓"} ${file} (${count(ran.length, "test")})`,
  ];
  for (const { name, error, output, line } of ran) {
    lines.push(error ? `  ✗ ${printable(name)} (${file}:${line})` : `  ✓ ${printable(name)}`);
    if (output) lines.push(indent(output));
    if (error) lines.push(indent([failureText(error), ...stackLines(error)].join("\n")));
  }
  return `${lines.join("\n")}\n`;
}

function failureText({ code, message }: RunError): string {
  return code === "ScriptError" ? message : `${code}: ${message}`;
}

function summary(results: readonly TestResult[], brokenFiles: number): string {
  const skipped = countOf(results, "skipped");
  const parts = [`${countOf(results, "passed")} passed`, `${countOf(results, "failed")} failed`];
  if (skipped > 0) parts.push(`${skipped} skipped`);
  if (brokenFiles > 0) parts.push(`${count(brokenFiles, "file")} with errors`);
  return `\nTests: ${parts.join(", ")}\n`;
}

function jsonReport(
  results: readonly TestResult[],
  diagnostics: readonly CompileDiagnostic[],
  ok: boolean,
): string {
  const describe = ({
    code,
    message,
    scriptStack,
  }: RunError): { code: string; message: string; scriptStack: readonly ScriptFrame[] } => ({
    code,
    message,
    scriptStack,
  });
  const report = {
    ok,
    passed: countOf(results, "passed"),
    failed: countOf(results, "failed"),
    skipped: countOf(results, "skipped"),
    tests: results.map((result) => ({ ...result, error: result.error && describe(result.error) })),
    diagnostics,
  };
  return `${JSON.stringify(report, null, 2)}\n`;
}

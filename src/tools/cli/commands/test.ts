import type { Command } from "commander";
import type { Test } from "../../../language/check/typed.js";
import type { CompileDiagnostic, RunOptions } from "../../../runtime/api.js";
import { entryOf } from "../../../runtime/entry.js";
import { publishDiagnostic, RunError } from "../../../runtime/errors.js";
import type { CompiledProgram } from "../../../runtime/program.js";
import { Fault } from "../../../support/fault.js";
import { DistinctDiagnostics } from "../distinct-diagnostics.js";
import { ExitCode } from "../exit.js";
import { findScripts } from "../find-scripts.js";
import type { Invocation } from "../invocation.js";
import {
  addJournalFlags,
  journalOptionsOf,
  wantedModel,
  type JournalFlags,
} from "../journal-flags.js";
import { withProjects, type Projects } from "../project.js";
import { addRunFlags, requireGrant, runOptionsOf, type RunFlags } from "../run-flags.js";
import { sayDiagnostics, sayError } from "../terminal.js";
import { TestJournals } from "../test-journals.js";
import { fileReport, jsonReport, summary, type TestResult } from "../test-report.js";

interface Flags extends JournalFlags, RunFlags {
  readonly filter?: string;
  readonly json?: boolean;
}

export function addTestCommand(cli: Command, invocation: Invocation): void {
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
  test: Test,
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
  test: Test,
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

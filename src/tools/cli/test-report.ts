/** How `aifx test` shows its results. */
import type { CompileDiagnostic, ScriptFrame } from "../../runtime/api.js";
import type { RunError } from "../../runtime/errors.js";
import { count } from "../../support/words.js";
import { printable, stackLines } from "./terminal.js";

export interface TestResult {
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
export function fileReport(file: string, results: readonly TestResult[]): string {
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

export function summary(results: readonly TestResult[], brokenFiles: number): string {
  const skipped = countOf(results, "skipped");
  const parts = [`${countOf(results, "passed")} passed`, `${countOf(results, "failed")} failed`];
  if (skipped > 0) parts.push(`${skipped} skipped`);
  if (brokenFiles > 0) parts.push(`${count(brokenFiles, "file")} with errors`);
  return `\nTests: ${parts.join(", ")}\n`;
}

export function jsonReport(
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

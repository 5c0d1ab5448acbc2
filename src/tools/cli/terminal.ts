/** Everything that the command itself says goes to standard error, coloured only on a terminal. */
import type { RunError } from "../../runtime/errors.js";
import { renderDiagnostic, type Diagnostic } from "../../support/diagnostic.js";
import { count } from "../../support/words.js";

const COLOURS = { error: "1;31", warning: "1;33", accent: "1;34", success: "32" } as const;

function paint(role: keyof typeof COLOURS, text: string): string {
  const { NO_COLOR, TERM } = process.env;
  const isColourful = process.stderr.isTTY && !NO_COLOR && TERM !== "dumb";
  return isColourful ? `\x1b[${COLOURS[role]}m${text}\x1b[0m` : text;
}

export function say(text: string): void {
  process.stderr.write(`${text}\n`);
}

/** A message may quote a provider or a file, whose control characters must not drive the terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, (control) => `\\u{${control.charCodeAt(0).toString(16)}}`);
}

export function sayError(message: string, code?: string): void {
  say(`${paint("error", code ? `error[${code}]` : "error")}: ${printable(message)}`);
}

export function sayWarning(message: string): void {
  say(`${paint("warning", "warning")}: ${printable(message)}`);
}

export function sayDiagnostics(diagnostics: readonly Diagnostic[]): void {
  for (const diagnostic of diagnostics) say(`${renderDiagnostic(diagnostic, paint)}\n`);
}

export function sayRunError(error: RunError): void {
  sayError(error.message, error.code);
  for (const line of stackLines(error)) say(line);
}

/** A frame that repeats, as in a recursion, is shown once. */
export function stackLines({ scriptStack, omittedFrames }: RunError): string[] {
  const groups: { line: string; times: number }[] = [];
  const add = (line: string, times: number): void => {
    const last = groups.at(-1);
    if (last?.line === line) last.times += times;
    else groups.push({ line, times });
  };
  const omission = `  … ${count(omittedFrames?.count ?? 0, "more call")}`;
  for (const [index, { function: name, file, line, column }] of scriptStack.entries()) {
    if (index === omittedFrames?.before) add(omission, 1);
    add(`  at ${name} (${file}:${line}:${column})`, 1);
  }
  if (omittedFrames?.before === scriptStack.length) add(omission, 1);
  return groups.map(({ line, times }) => (times > 1 ? `${line}, ${times} times` : line));
}

/** Rows of cells, as columns that line up. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const cells = rows.map((row) => row.map(printable));
  const width = (column: number): number =>
    Math.max(...cells.map((row) => row[column]?.length ?? 0));
  const widths = (cells[0] ?? []).map((_cell, column) => width(column));
  const lines = cells.map((row) =>
    row.map((cell, column) => cell.padEnd(widths[column]!)).join("  "),
  );
  return lines.map((line) => `${line.trimEnd()}\n`).join("");
}

/** A module or manifest that several scripts share is reported with the first of them only. */
export class DistinctDiagnostics {
  private readonly seen = new Set<string>();

  filter(diagnostics: readonly Diagnostic[]): Diagnostic[] {
    return diagnostics.filter(({ span, message }) => {
      const key = JSON.stringify([span.source.name, span.start, message]);
      return !this.seen.has(key) && this.seen.add(key);
    });
  }
}

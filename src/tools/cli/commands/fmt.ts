import { addAbortSignal } from "node:stream";
import { setImmediate } from "node:timers/promises";
import type { Command } from "commander";
import { encodeLike } from "../../../data/encodings/unicode.js";
import { formatSource } from "../../../language/format/index.js";
import { scriptFromBytes } from "../../../runtime/modules/read-script.js";
import { describeFileError } from "../../../support/fault.js";
import { MAX_SOURCE_BYTES, MEGABYTE } from "../../../support/limits.js";
import { Source } from "../../../support/source.js";
import { readAtMost, replaceFile } from "../../../support/system/files.js";
import { count } from "../../../support/words.js";
import { ExitCode, Refusal, type CommandInvocation } from "../invocation.js";
import { findScripts } from "../project.js";
import { printable, say, sayDiagnostics, sayError } from "../terminal.js";

export function addFmtCommand(cli: Command, invocation: CommandInvocation): void {
  cli
    .command("fmt")
    .description("rewrite scripts in the standard style")
    .argument("[paths...]", "files, or folders of them (default: this folder); - is standard input")
    .option("--check", "change nothing, list the files that would change, and fail if any would")
    .addHelpText("after", "\nExample:\n  aifx fmt --check .")
    .action(async (paths: string[], { check = false }: { check?: boolean }) => {
      invocation.exitCode = await formatFiles(paths, check, invocation.signal);
    });
}

const STANDARD_INPUT = "<stdin>";

type Outcome = "same" | "changed" | "failed";

/** Gives the exit code. A file that fails doesn't stop the others. */
async function formatFiles(
  paths: readonly string[],
  check: boolean,
  signal: AbortSignal,
): Promise<number> {
  if (paths.includes("-")) {
    if (paths.length > 1) throw new Refusal("`-` is standard input, and takes no path beside it");
    return exitCode([await formatInput(check, signal)], check);
  }
  const outcomes: Outcome[] = [];
  for (const file of findScripts(paths.length > 0 ? paths : ["."])) {
    // Lets Ctrl-C be noticed.
    await setImmediate();
    if (signal.aborted) break;
    outcomes.push(formatFile(file, check));
  }
  say(summary(outcomes, check));
  return exitCode(outcomes, check);
}

function formatFile(file: string, check: boolean): Outcome {
  const failed = (action: string, error: unknown): Outcome => {
    sayError(`cannot ${action} ${file}: ${describeFileError(error)}`);
    return "failed";
  };
  let original: Uint8Array | undefined;
  try {
    original = readAtMost(file, MAX_SOURCE_BYTES);
  } catch (error) {
    return failed("read", error);
  }
  const formatted = formatBytes(original, file);
  if (!formatted) return "failed";
  if (formatted === original) return "same";
  try {
    if (!check) replaceFile(file, formatted);
  } catch (error) {
    return failed("write", error);
  }
  process.stdout.write(`${printable(file)}\n`);
  return "changed";
}

async function formatInput(check: boolean, signal: AbortSignal): Promise<Outcome> {
  let original: Uint8Array | undefined;
  try {
    original = await readInput(signal);
  } catch (error) {
    if (!signal.aborted) sayError(`cannot read standard input: ${describeFileError(error)}`);
    return "failed";
  }
  const formatted = formatBytes(original, STANDARD_INPUT);
  if (!formatted) return "failed";
  if (!check) process.stdout.write(formatted);
  else if (formatted !== original) process.stdout.write(`${STANDARD_INPUT}\n`);
  return formatted === original ? "same" : "changed";
}

/** Nothing, if there is more than a script may hold. */
async function readInput(signal: AbortSignal): Promise<Uint8Array | undefined> {
  const chunks: Uint8Array[] = [];
  let total = 0;
  for await (const chunk of addAbortSignal(signal, process.stdin) as AsyncIterable<Uint8Array>) {
    total += chunk.length;
    if (total > MAX_SOURCE_BYTES) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Gives `original` itself if it is already formatted, or nothing after saying what is wrong. */
function formatBytes(original: Uint8Array | undefined, name: string): Uint8Array | undefined {
  const source = scriptFromBytes(original, name);
  if (!(source instanceof Source)) {
    sayDiagnostics([source]);
    return undefined;
  }
  const result = formatSource(source);
  if (!result.ok) {
    sayDiagnostics(result.diagnostics);
    return undefined;
  }
  if (result.text === source.text) return original;
  const formatted = encodeLike(original!, result.text);
  if (formatted.length <= MAX_SOURCE_BYTES) return formatted;
  sayError(`formatted, ${name} would be larger than the ${MAX_SOURCE_BYTES / MEGABYTE} MB limit`);
  return undefined;
}

function summary(outcomes: readonly Outcome[], check: boolean): string {
  const labels: [Outcome, string][] = [
    ["changed", check ? "would change" : "changed"],
    ["same", "already formatted"],
    ["failed", "could not be formatted"],
  ];
  const counts = labels.flatMap(([outcome, label]) => {
    const amount = outcomes.filter((each) => each === outcome).length;
    return amount > 0 ? [`${amount} ${label}`] : [];
  });
  return `${count(outcomes.length, "file")}: ${counts.join(", ")}`;
}

function exitCode(outcomes: readonly Outcome[], check: boolean): number {
  if (outcomes.includes("failed")) return ExitCode.NothingRan;
  return check && outcomes.includes("changed") ? ExitCode.Failure : ExitCode.Success;
}

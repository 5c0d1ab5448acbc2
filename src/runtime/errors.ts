import { AIError, type Usage } from "../ai/index.js";
import { renderDiagnostic, type Diagnostic } from "../support/diagnostic.js";
import type { Fault, RunErrorCode } from "../support/fault.js";
import type { CompileDiagnostic, ScriptFrame } from "./api.js";

/** A script, a manifest or the type of a host function has mistakes. */
export class CompileError extends Error {
  override readonly name = "CompileError";

  /** Warnings too. The message shows them all. */
  constructor(readonly diagnostics: readonly CompileDiagnostic[]) {
    super(diagnostics.map(({ rendered }) => rendered).join("\n\n"));
  }
}

export function publishDiagnostic(diagnostic: Diagnostic): CompileDiagnostic {
  const { severity, code, message, span, note, help } = diagnostic;
  const end = span.source.position(span.end);
  return {
    severity,
    code,
    message,
    file: span.source.name,
    ...span.source.position(span.start),
    endLine: end.line,
    endColumn: end.column,
    note,
    help,
    rendered: renderDiagnostic(diagnostic),
  };
}

export interface RunErrorDetails {
  readonly scriptStack?: readonly ScriptFrame[];
  readonly omittedFrames?: { readonly count: number; readonly before: number };
  readonly usage?: Usage;
  readonly exitCode?: number;
}

export class RunError extends Error {
  override readonly name = "RunError";
  readonly code: RunErrorCode;
  /** Innermost first. Empty if the run was refused before it began. */
  readonly scriptStack: readonly ScriptFrame[];
  /** Of a deep stack, how many frames are left out, and before which one of `scriptStack`. */
  readonly omittedFrames?: RunErrorDetails["omittedFrames"];
  /** With the code `AIError`. */
  readonly aiError?: AIError;
  /** What the run had spent, if it began. */
  readonly usage?: Usage;
  /** Set when the script called `exit` with a code other than 0. */
  readonly exitCode?: number;

  constructor(
    { code, message, cause }: Pick<Fault, "code" | "message" | "cause">,
    details: RunErrorDetails = {},
  ) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    this.scriptStack = details.scriptStack ?? [];
    this.omittedFrames = details.omittedFrames;
    this.aiError = code === "AIError" && cause instanceof AIError ? cause : undefined;
    this.usage = details.usage;
    this.exitCode = details.exitCode;
  }
}

import {
  DiagnosticSeverity,
  type Diagnostic as EditorDiagnostic,
  type Location,
} from "vscode-languageserver/node";
import type { Diagnostic } from "../../support/diagnostic.js";
import { formatPlace, type Span } from "../../support/source.js";
import { rangeOf } from "./positions.js";
import type { Analysis } from "./workspace.js";

type Locate = (span: Span) => Location;

/** Errors in the manifest or in an import stop this file from running too, so its first line says so. */
export function editorDiagnostics(
  { source, diagnostics }: Analysis,
  locate: Locate,
): EditorDiagnostic[] {
  const isOwn = ({ span }: Diagnostic): boolean => span.source.name === source.name;
  const own = diagnostics.filter(isOwn).map((each) => toEditor(each, locate));
  const other = diagnostics.find((each) => !isOwn(each) && each.severity === "error");
  if (!other) return own;
  const pointer: Diagnostic = {
    severity: "error",
    code: other.code,
    message: `${formatPlace(other.span)}: ${other.message}`,
    span: source.lineSpan(1),
    related: [{ span: other.span, message: "the mistake is here" }],
  };
  return [toEditor(pointer, locate), ...own];
}

export function toEditor(diagnostic: Diagnostic, locate: Locate): EditorDiagnostic {
  const { severity, code, message, span, note, help, related = [] } = diagnostic;
  return {
    source: "aifx",
    code,
    severity: severity === "error" ? DiagnosticSeverity.Error : DiagnosticSeverity.Warning,
    range: rangeOf(span),
    message: [message, note && `note: ${note}`, help && `help: ${help}`].filter(Boolean).join("\n"),
    relatedInformation: related.map((label) => ({
      location: locate(label.span),
      message: label.message,
    })),
  };
}

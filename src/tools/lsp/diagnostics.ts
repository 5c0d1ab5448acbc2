/** Diagnostics as an editor takes them, and their quick fixes. */
import {
  DiagnosticSeverity,
  type Diagnostic as EditorDiagnostic,
  type Location,
  type TextEdit,
} from "vscode-languageserver/node";
import type { ExportedName } from "../../language/check/module.js";
import type { FunctionDeclaration, Module } from "../../language/syntax/ast.js";
import type { StandardLibrary } from "../../runtime/modules/standard-library.js";
import type { Diagnostic } from "../../support/diagnostic.js";
import { formatPlace, spanText, type Span } from "../../support/source.js";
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

// Quick fixes: the import, or the effects, that a diagnostic asks for.

interface Fix {
  readonly title: string;
  readonly edits: TextEdit[];
}

export function fixesFor(
  { code, span, effectRow }: Diagnostic,
  syntax: Module,
  library: StandardLibrary,
): Fix[] {
  if (code === "unknown-name" || code === "unknown-type") {
    return library.findExports(spanText(span)).map((found) => ({
      title: `Import \`${found.importName}\` from ${found.module}`,
      edits: [importEdit(syntax, found)],
    }));
  }
  const owner = syntax.declarations.find(
    (each) => each.span.start <= span.start && span.end <= each.span.end,
  );
  if (!effectRow || owner?.kind !== "function") return [];
  return [
    {
      title: `Declare \`${owner.name.text}\` with \`${effectRow}\``,
      edits: rowEdits(owner, effectRow),
    },
  ];
}

/** Adds to the module's import if it has a list, and otherwise writes a line after the last import. */
export function importEdit(
  { imports, name, declarations, comments, span }: Module,
  { module, importName }: ExportedName,
): TextEdit {
  const last = imports
    .find(({ path, names }) => path.text === module && names?.length)
    ?.names?.at(-1);
  if (last) return insertion(span, (last.alias ?? last.name).span.end, `, ${importName}`);
  const line = `import ${module} (${importName})`;
  const { source } = span;
  const above = imports.at(-1) ?? name;
  if (above) {
    const lineEnd = source.lineSpan(source.position(above.span.end).line).end;
    return insertion(span, lineEnd, `${above === name ? "\n" : ""}\n${line}`);
  }
  // After the comment that heads the file, but before one that documents the first declaration.
  const first = declarations[0]?.span.start ?? 0;
  const doc = comments.find(
    (comment) => comment.start < first && spanText(comment).startsWith("--- "),
  );
  return insertion(span, doc?.start ?? first, `${line}\n\n`);
}

function rowEdits(declaration: FunctionDeclaration, row: string): TextEdit[] {
  const { effects, result, parameters, name, span } = declaration;
  const { text } = span.source;
  const edits: TextEdit[] = [];
  const pure = declaration.pure ? /\bpure\s+/.exec(text.slice(span.start, name.span.start)) : null;
  if (pure) {
    const start = span.start + pure.index;
    edits.push({ range: rangeOf({ ...span, start, end: start + pure[0].length }), newText: "" });
  }
  if (effects) return [...edits, { range: rangeOf(effects.span), newText: row }];
  if (!result) {
    const close = text.indexOf(")", (parameters.at(-1) ?? name).span.end);
    return [...edits, insertion(span, close + 1, ` ${row}`)];
  }
  // Without parentheses, the row would belong to a function that is returned.
  const written = result.kind === "function" ? `(${spanText(result.span)})` : spanText(result.span);
  return [...edits, { range: rangeOf(result.span), newText: `${written} ${row}` }];
}

function insertion({ source }: Span, offset: number, newText: string): TextEdit {
  return { range: rangeOf({ source, start: offset, end: offset }), newText };
}

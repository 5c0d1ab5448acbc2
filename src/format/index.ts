/**
 * The formatter. `declarations.ts` and the files below it turn a module into a document (`doc.ts`),
 * reading tokens and comments through `cursor.ts`, and `render.ts` breaks that into lines.
 */
import { hasErrors, type Diagnostic } from "../support/diagnostic.js";
import { Source } from "../support/source.js";
import type { Module } from "../syntax/ast.js";
import { parseModule } from "../syntax/index.js";
import { tokenize } from "../syntax/lexer/index.js";
import { Reporter } from "../syntax/reporter.js";
import { Cursor, type Printer } from "./cursor.js";
import { module } from "./declarations.js";
import { expression } from "./expressions.js";
import { render } from "./render.js";
import { sameComments, sameTree } from "./same-program.js";

export type Formatted =
  /** Every line of `text` ends in `\n`. */
  | { readonly ok: true; readonly text: string }
  | { readonly ok: false; readonly diagnostics: readonly Diagnostic[] };

/** Fails on a syntax error, and rather than give text that has another tree or other comments. */
export function formatSource(source: Source): Formatted {
  const { module: tree, diagnostics } = parseModule(source);
  if (hasErrors(diagnostics)) return { ok: false, diagnostics };
  const text = layOut(source, tree);
  if (text === source.text) return { ok: true, text };

  const result = parseModule(new Source(source.name, text));
  if (hasErrors(result.diagnostics) || !sameTree(tree, result.module)) {
    return refuse(source, "its meaning");
  }
  return sameComments(tree, result.module) ? { ok: true, text } : refuse(source, "its comments");
}

function layOut(source: Source, tree: Module): string {
  const printer: Printer = {
    tokens: new Cursor(source.text, tokenize(new Reporter(source))),
    expression: (node, ownsLines) => expression(printer, node, ownsLines),
  };
  return render(module(printer, tree));
}

function refuse(source: Source, what: string): Formatted {
  const diagnostic: Diagnostic = {
    severity: "error",
    code: "format-unsafe",
    message: `${source.name} is left as it is, because formatting would change ${what}`,
    note: "this is a bug in the formatter, and not in the script.",
    span: { source, start: 0, end: 0 },
  };
  return { ok: false, diagnostics: [diagnostic] };
}

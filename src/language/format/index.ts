/**
 * The formatter. `declarations.ts` and the files below it turn a module into a document (`doc.ts`),
 * reading tokens and comments through `cursor.ts`, and `renderDoc` breaks that into lines.
 */
import { hasErrors, type Diagnostic } from "../../support/diagnostic.js";
import { Source, spanText } from "../../support/source.js";
import type { Module } from "../syntax/ast.js";
import { parseModule } from "../syntax/index.js";
import { tokenize } from "../syntax/lexer/index.js";
import { Reporter } from "../syntax/reporter.js";
import { Cursor, type Printer } from "./cursor.js";
import { module } from "./declarations.js";
import { renderDoc } from "./doc.js";
import { expression } from "./expressions.js";

type Formatted =
  /** Every line of `text` ends in `\n`. */
  | { readonly ok: true; readonly text: string }
  | { readonly ok: false; readonly diagnostics: readonly Diagnostic[] };

/** Fails on a syntax error, and rather than give text that has another tree or other comments. */
export function formatSource(source: Source): Formatted {
  const { module: tree, diagnostics } = parseModule(source);
  if (hasErrors(diagnostics)) return { ok: false, diagnostics };
  let text: string;
  try {
    text = layOut(source, tree);
  } catch (error) {
    // The caller left too little stack, or the indents would outgrow the longest string.
    if (!(error instanceof RangeError)) throw error;
    return refuse(source, "limit-nesting", "it is nested too deeply to format");
  }
  if (text === source.text) return { ok: true, text };

  const result = parseModule(new Source(source.name, text));
  if (hasErrors(result.diagnostics) || !sameTree(tree, result.module)) {
    return refuseUnsafe(source, "its meaning");
  }
  return sameComments(tree, result.module)
    ? { ok: true, text }
    : refuseUnsafe(source, "its comments");
}

function layOut(source: Source, tree: Module): string {
  const printer: Printer = {
    tokens: new Cursor(source.text, tokenize(new Reporter(source))),
    expression,
  };
  return renderDoc(module(printer, tree));
}

function refuseUnsafe(source: Source, what: string): Formatted {
  return refuse(source, "format-unsafe", `a bug in the formatter would change ${what}`);
}

function refuse(source: Source, code: string, reason: string): Formatted {
  const message = `${source.name} is left as it is, because ${reason}`;
  const span = { source, start: 0, end: 0 };
  return { ok: false, diagnostics: [{ severity: "error", code, message, span }] };
}

const PLACES = new Set(["span", "operatorSpan", "comments"]);

/** Whether two modules differ only in where things are. Doc comments are part of the tree. */
export function sameTree(before: Module, after: Module): boolean {
  const pending: [unknown, unknown][] = [[before, after]];
  for (let pair = pending.pop(); pair; pair = pending.pop()) {
    const [left, right] = pair;
    if (!isObject(left) || !isObject(right)) {
      if (!Object.is(left, right)) return false;
      continue;
    }
    const keys = Object.keys(left);
    if (keys.length !== Object.keys(right).length) return false;
    for (const key of keys) if (!PLACES.has(key)) pending.push([left[key], right[key]]);
  }
  return true;
}

export function sameComments({ comments: before }: Module, { comments: after }: Module): boolean {
  return (
    before.length === after.length &&
    before.every((each, index) => spanText(each).trimEnd() === spanText(after[index]!).trimEnd())
  );
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null;
}

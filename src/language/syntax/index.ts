/**
 * From text to a syntax tree: `lexer/` makes tokens and pairs their brackets, and `parser/` holds
 * the grammar and recovers from mistakes, which `hints/` puts into words. Any text gives a tree and
 * diagnostics, never an exception.
 */
import type { ParserMethod } from "chevrotain";
import type { Diagnostic } from "../../support/diagnostic.js";
import { Source, type Span } from "../../support/source.js";
import type { Module, Statement, TypeExpression } from "./ast.js";
import { tokenize } from "./lexer/index.js";
import decisions from "./parser/analysis.js?generated";
import type { Decisions } from "./parser/decisions.js";
import { ScriptParser, type ModuleParts } from "./parser/index.js";
import { GiveUp, Reporter, type OnNested } from "./reporter.js";

/** Built on first use. Parsing is synchronous, and leaves nothing behind in it. */
let parser: ScriptParser | undefined;

/** Does what makes the first parse of a process slow, at a moment that the caller chooses. */
export function prepareParser(): void {
  if (!parser) parseModule(new Source("", "let one = 1"));
}

export function parseModule(
  source: Source,
  onNested?: OnNested,
): { module: Module; diagnostics: Diagnostic[] } {
  const parts: ModuleParts = { imports: [], declarations: [] };
  const { comments, diagnostics } = parse(
    new Reporter(source, onNested),
    (rules) => rules.module,
    parts,
  );
  return { module: { ...parts, comments, span: wholeOf(source) }, diagnostics };
}

/** Parses a type on its own, such as `(int) -> string ! {Orders}`. */
export function parseType(source: Source): { type: TypeExpression; diagnostics: Diagnostic[] } {
  const { result, diagnostics } = parse(new Reporter(source), (rules) => rules.wholeType);
  return { type: result ?? { kind: "error", span: wholeOf(source) }, diagnostics };
}

/** Parses statements as they would stand in a block, for the REPL. */
export function parseStatements(source: Source): {
  statements: Statement[];
  diagnostics: Diagnostic[];
} {
  const statements: Statement[] = [];
  const { diagnostics } = parse(new Reporter(source), (rules) => rules.wholeStatements, statements);
  return { statements, diagnostics };
}

/** Whether a token starts here, which it doesn't within a string or a comment. For editors. */
export function startsToken(source: Source, offset: number): boolean {
  try {
    return tokenize(new Reporter(source)).tokens.some(({ startOffset }) => startOffset === offset);
  } catch (error) {
    if (!(error instanceof GiveUp)) throw error;
    return false;
  }
}

function parse<Input extends unknown[], Result>(
  reporter: Reporter,
  pickRule: (rules: ScriptParser) => ParserMethod<Input, Result>,
  ...input: Input
): { result: Result | undefined; comments: Span[]; diagnostics: Diagnostic[] } {
  parser ??= new ScriptParser().withDecisions(decisions as Decisions);
  let comments: Span[] = [];
  let result: Result | undefined;
  try {
    const lexed = tokenize(reporter);
    comments = lexed.comments;
    result = parser.parse(lexed.tokens, reporter, pickRule(parser), ...input);
  } catch (error) {
    if (!(error instanceof GiveUp)) throw error;
  }
  return { result, comments, diagnostics: reporter.diagnostics() };
}

function wholeOf(source: Source): Span {
  return { source, start: 0, end: source.text.length };
}

/**
 * From text to a syntax tree, in three steps: `lexer/` makes tokens and pairs their brackets,
 * `grammar/` holds the rules, and `parser/` runs them and recovers from mistakes, which `hints/`
 * puts into words. Any text gives a tree and diagnostics, never an exception.
 */
import type { Diagnostic } from "../support/diagnostic.js";
import type { Source, Span } from "../support/source.js";
import type { Module, Statement, TypeExpression } from "./ast.js";
import { createGrammar, type Grammar } from "./grammar/index.js";
import { PREDICTIONS } from "./grammar/predictions.js";
import type { ModuleParts, Rules } from "./grammar/rules.js";
import { tokenize } from "./lexer/index.js";
import type { Parser } from "./parser/parser.js";
import { attempt, checkDepth } from "./parser/top-level.js";
import { GiveUp, Reporter } from "./reporter.js";
import { T } from "./tokens.js";

/** Built on first use. Parsing is synchronous, and leaves nothing behind in it. */
let grammar: Grammar | undefined;

export function parseModule(source: Source): { module: Module; diagnostics: Diagnostic[] } {
  const parts: ModuleParts = { imports: [], declarations: [] };
  const { comments, diagnostics } = parse(source, (_, rules) => rules.module(parts));
  return { module: { ...parts, comments, span: wholeOf(source) }, diagnostics };
}

/** Parses a type on its own, such as `(int) -> string ! {Orders}`. */
export function parseType(source: Source): { type: TypeExpression; diagnostics: Diagnostic[] } {
  let type: TypeExpression = { kind: "error", span: wholeOf(source) };
  const { diagnostics } = parse(source, (parser, rules) => {
    const wholeType = (): TypeExpression => {
      const parsed = rules.type();
      parser.take(T.End, "the end of the type");
      checkDepth(parser, parsed, 0);
      return parsed;
    };
    type = attempt(parser, wholeType, () => type);
  });
  return { type, diagnostics };
}

/** Parses statements as they would stand in a block, for the REPL. */
export function parseStatements(source: Source): {
  statements: Statement[];
  diagnostics: Diagnostic[];
} {
  const statements: Statement[] = [];
  const { diagnostics } = parse(source, (parser, rules) => {
    const all = (): void => {
      while (!parser.at(T.End)) {
        parser.startDeclaration();
        const start = parser.position;
        const found = rules.statement();
        checkDepth(parser, found, start);
        statements.push(...found);
        if (parser.at(T.Semicolon)) parser.take(T.Semicolon);
        else if (!parser.next.startsLine && !parser.at(T.End))
          parser.take(T.End, "the end of the statement");
      }
    };
    attempt(parser, all, () => undefined);
  });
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

function parse(
  source: Source,
  start: (parser: Parser, rules: Rules) => void,
): { comments: Span[]; diagnostics: Diagnostic[] } {
  const { parser, rules } = (grammar ??= createGrammar(PREDICTIONS));
  const reporter = new Reporter(source);
  let comments: Span[] = [];
  try {
    const lexed = tokenize(reporter);
    comments = lexed.comments;
    parser.run(lexed.tokens, reporter, () => start(parser, rules));
  } catch (error) {
    if (!(error instanceof GiveUp)) throw error;
  }
  return { comments, diagnostics: reporter.diagnostics() };
}

function wholeOf(source: Source): Span {
  return { source, start: 0, end: source.text.length };
}

/**
 * Statements with no braces around them. Nothing marks where they end, so that is told from what
 * comes before them and from their indentation.
 */
import type { Expression, Statement } from "../ast.js";
import { startsArm, withMargin, type Layout } from "../parser/layout.js";
import type { Parser } from "../parser/parser.js";
import { CLOSERS, is, isAny, startsDeclaration, T, type Token } from "../tokens.js";
import type { Rules, SequenceRules } from "./rules.js";

const ENDS_SEQUENCE = [...CLOSERS, T.Comma, T.Semicolon, T.Then, T.Else, T.In, T.At, T.Bar];

interface Sequence {
  readonly first: Token;
  readonly before: Token;
  readonly layout: Layout;
  /** Whether it holds a `let` with no `in`. */
  hasOpenLet: boolean;
}

export function sequenceRules(p: Parser, g: Rules): SequenceRules {
  function readOn(start: number, found: Statement[], isLetExpression: boolean): Expression {
    const first = p.tokens[start]!;
    const sequence = {
      first,
      before: p.tokens[start - 1] ?? first,
      layout: p.layout,
      hasOpenLet: false,
    };
    p.repeat(
      () => {
        if (found.at(-1)!.kind !== "let") {
          return (sequence.hasOpenLet || !isLetExpression) && continues(p, sequence);
        }
        sequence.hasOpenLet = true;
        p.layout = withMargin(sequence.layout, first.column);
        expectRest(p, sequence.layout);
        return true;
      },
      () => {
        p.accept(T.Semicolon);
        const more = p.at(T.Binder) ? g.bindings() : g.statement();
        p.build(() => more.forEach((statement) => found.push(statement)));
      },
    );
    p.layout = sequence.layout;
    if (found.length === 1) return found[0] as Expression;
    return { kind: "block", statements: found, span: p.spanFrom(first) };
  }

  return {
    /** Goes on only if a `let` has no `in`. */
    letExpression: () => readOn(p.position, g.bindings(), true),

    /** A body after `=`, `=>` or `then`, where a `;` could mean nothing else. */
    sequence: () => readOn(p.position, p.at(T.Binder) ? g.bindings() : g.statement(), false),
  };
}

function continues(p: Parser, { first, before, layout, hasOpenLet }: Sequence): boolean {
  const index = indexPastSemicolon(p);
  const token = p.tokens[index]!;
  if (endsSequence(p, layout, index)) return false;
  if (token.startsLine && token.column <= layout.margin) return false;

  const isAligned = token.startsLine && token.column >= first.column;
  if (!p.at(T.Semicolon)) return isAligned && (hasOpenLet || is(before, T.Then));
  // In these places a `;` may also end what the sequence is part of, so indentation decides.
  if (layout.kind === "block" || is(before, T.Else)) return isAligned;
  return !is(before, T.Then) || !token.startsLine || token.column > before.indent || isAligned;
}

function indexPastSemicolon(p: Parser): number {
  return p.at(T.Semicolon) ? p.position + 1 : p.position;
}

function endsSequence({ tokens }: Parser, layout: Layout, index: number): boolean {
  const token = tokens[index]!;
  if (isAny(token, ENDS_SEQUENCE) || startsDeclaration(token, tokens[index + 1])) return true;
  return layout.kind === "arms" && startsArm(tokens, index);
}

function expectRest(p: Parser, layout: Layout): void {
  if (endsSequence(p, layout, indexPastSemicolon(p))) {
    p.refuse({
      code: "let-without-body",
      message: "this `let` is not followed by an expression that uses it",
      label: "expected `in` and an expression after this",
      help: "write `let x = 1 in x + 1`.",
      at: p.peek(-1),
    });
  }
  if (!p.at(T.Semicolon) && !p.next.startsLine) p.fail("`in` or `;`");
}

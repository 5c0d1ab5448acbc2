import type { Arm, Expression, Parameter } from "../ast.js";
import { EXPECTED } from "../hints/failure.js";
import { ARM_BRACES, group, PARENTHESES, type Items } from "../parser/groups.js";
import { INLINE } from "../parser/layout.js";
import type { Parser } from "../parser/parser.js";
import { CLOSERS, is, isAny, T, type Token } from "../tokens.js";
import type { ControlRules, Rules } from "./rules.js";

const CONTINUES_EXPRESSION = [T.Operator, T.Dot, T.Question, T.LParen, T.LBracket];
const STARTS_PARAMETER = [T.Name, T.Underscore, T.LParen, T.LBrace];

interface Branch {
  readonly first: Token;
  readonly condition: Expression;
  readonly then: Expression;
}

export function controlRules(p: Parser, g: Rules): ControlRules {
  const arms: Items<Arm> = {
    get item() {
      return g.arm;
    },
    broken(first) {
      const error = p.errorFrom(first);
      return { pattern: error, body: error, span: error.span };
    },
  };

  /** The rule for a branch or a body. A block or `let` there is not a level of nesting of its own. */
  function bodyRule(): () => Expression {
    if (p.at(T.Binder)) return g.letExpression;
    const isWholeBlock =
      p.at(T.BlockBrace) && !isAny(p.tokens[p.next.closer + 1], CONTINUES_EXPRESSION);
    return isWholeBlock ? g.block : g.expression;
  }

  /** As `bodyRule`, where statements need no braces. */
  function sequenceRule(): () => Expression {
    const isWholeBlock = bodyRule() === g.block && !is(p.tokens[p.next.closer + 1], T.Semicolon);
    return isWholeBlock ? g.block : g.sequence;
  }

  function branch(): Branch {
    const { layout } = p;
    p.layout = INLINE;
    const first = p.take(T.If);
    const condition = g.expression();
    p.take(T.Then);
    const then = sequenceRule()();
    p.when(p.at(T.Semicolon) && is(p.peek(1), T.Else), () => p.take(T.Semicolon));
    p.layout = layout;
    return { first, condition, then };
  }

  function lambdaParameters(): Parameter[] {
    const isList = p.at(T.LParen) && (is(p.peek(1), T.RParen) || is(p.peek(2), T.Colon));
    return p.either(
      isList && is(p.tokens[p.next.closer + 1], T.Dot),
      () => group(p, PARENTHESES, { item: g.parameter }),
      () => {
        const parameters = [lambdaParameter()];
        p.repeat(
          () => isAny(p.next, STARTS_PARAMETER) && !p.next.startsLine,
          () => parameters.push(lambdaParameter()),
        );
        return parameters;
      },
    )();
  }

  function lambdaParameter(): Parameter {
    // As a pattern, `x.y` would be a constructor from another module.
    const pattern = p.at(T.Name) ? { kind: "name" as const, ...p.name() } : g.simplePattern();
    return { pattern, span: pattern.span };
  }

  return {
    conditional() {
      const branches = [branch()];
      p.repeat(
        () => p.at(T.Else) && is(p.peek(1), T.If),
        () => {
          p.take(T.Else);
          branches.push(branch());
        },
      );
      if (!p.recording && !p.at(T.Else)) return missingElse(p, branches);
      p.take(T.Else);
      return chain(p, branches, bodyRule()());
    },

    match() {
      const first = p.take(T.Match);
      const { layout } = p;
      p.layout = INLINE;
      const subject = g.expression();
      p.layout = layout;
      if (!p.recording && !p.at(T.LBrace)) p.fail(EXPECTED.arms);
      return { kind: "match", subject, arms: group(p, ARM_BRACES, arms), span: p.spanFrom(first) };
    },

    arm() {
      const first = p.next;
      p.accept(T.Bar);
      const pattern = g.pattern();
      const guard = p.after(T.If, g.expression);
      p.take(T.FatArrow);
      return { pattern, guard, body: sequenceRule()(), span: p.spanFrom(first) };
    },

    lambda() {
      const first = p.take(T.Backslash);
      const parameters = lambdaParameters();
      if (!p.recording && !p.at(T.Dot)) failBeforeDot(p);
      p.take(T.Dot);
      const body = bodyRule()();
      const effects = p.when(
        p.at(T.Bang) && is(p.peek(1), T.LBrace) && !p.next.startsLine,
        g.effects,
      );
      return { kind: "lambda", parameters, effects, body, span: p.spanFrom(first) };
    },

    functionLiteral() {
      // This is the next declaration, so the expression before it was left out.
      if (is(p.peek(1), T.Name)) p.fail(EXPECTED.expression);
      const first = p.take(T.Func);
      const signature = g.signature();
      const body = p.either(p.at(T.LBrace), bracedBody(p, g), () => {
        p.either(
          p.at(T.Assign),
          () => p.take(T.Assign),
          () => p.take(T.FatArrow, EXPECTED.body),
        )();
        return bodyRule()();
      })();
      return { kind: "lambda", ...signature, body, span: p.spanFrom(first) };
    },
  };
}

/** The rule for a function's braces. They are a block, unless they can only be a record. */
export function bracedBody(p: Parser, g: Rules): () => Expression {
  if (p.at(T.UpdateBrace)) return g.update;
  return p.at(T.RecordBrace) && is(p.peek(2), T.Colon) && !is(p.peek(1), T.RBrace)
    ? g.record
    : g.block;
}

function chain(p: Parser, branches: readonly Branch[], last: Expression): Expression {
  return branches.reduceRight(
    (otherwise: Expression, { first, condition, then }) => ({
      kind: "if",
      condition,
      then,
      else: otherwise,
      span: p.spanFrom(first),
    }),
    last,
  );
}

function missingElse(p: Parser, branches: readonly Branch[]): Expression {
  const hasEnded = p.next.startsLine || isAny(p.next, [...CLOSERS, T.Semicolon, T.Comma, T.In]);
  if (!hasEnded || /^el.*if$/.test(p.next.image)) p.fail(T.Else.LABEL!);
  p.report({
    code: "missing-else",
    message: "this `if` has no `else`",
    note: "an `if` is an expression, so it needs a value either way.",
    help: "add `else ()` if there is nothing to do.",
    at: branches.at(-1)!.first,
  });
  return chain(p, branches, p.errorFrom(p.peek(-1)));
}

/** Steps over `\a, b` before failing, so that `b` is not taken as the next item of a list. */
function failBeforeDot(p: Parser): never {
  p.complain(EXPECTED.lambdaDot);
  while (p.at(T.Comma) && is(p.peek(1), T.Name)) p.position += 2;
  p.abandon();
}

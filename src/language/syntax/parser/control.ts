/** `if`, `match` and functions with no name. */
import type { Arm, Expression, Parameter, WrittenSignature } from "../ast.js";
import { EXPECTED } from "../hints/failure.js";
import { CLOSING_TOKENS, is, isAny, T, type Token } from "../tokens.js";
import { ARM_BRACES, PARENTHESES, type GrammarRule } from "./base.js";
import { INLINE } from "./layout.js";
import { StatementGrammar } from "./statements.js";

const CONTINUES_EXPRESSION = [T.Operator, T.Dot, T.Question, T.LParen, T.LBracket];
const STARTS_PARAMETER = [T.Name, T.Underscore, T.LParen, T.LBrace];
const ENDS_BRANCH = [...CLOSING_TOKENS, T.Semicolon, T.Comma, T.In];

interface Branch {
  readonly first: Token;
  readonly condition: Expression;
  readonly then: Expression;
}

export abstract class ControlGrammar extends StatementGrammar {
  /** `expression`, but a block or `let` that is a whole branch or body is no level of its own. */
  private bodyRule(): GrammarRule<Expression> {
    if (this.at(T.Binder)) return this.letExpression;
    const isWholeBlock = this.at(T.BlockBrace) && !isAny(this.afterGroup, CONTINUES_EXPRESSION);
    return isWholeBlock ? this.block : this.expression;
  }

  /** As `bodyRule`, for `sequence`. */
  private sequenceRule(): GrammarRule<Expression> {
    const isWholeBlock = this.bodyRule() === this.block && !is(this.afterGroup, T.Semicolon);
    return isWholeBlock ? this.block : this.sequence;
  }

  /** A function's braces are a block, unless they can only be a record. */
  protected bracesRule(): GrammarRule<Expression> {
    if (this.at(T.UpdateBrace)) return this.update;
    const hasField = is(this.peek(2), T.Colon) && !is(this.peek(1), T.RBrace);
    return this.at(T.RecordBrace) && hasField ? this.record : this.block;
  }

  protected readonly conditional = this.RULE("conditional", (): Expression => {
    const branches = this.repeat(
      [this.SUBRULE(this.branch)],
      () => this.at(T.Else) && is(this.peek(1), T.If),
      (gathered) => {
        this.CONSUME(T.Else);
        gathered.push(this.SUBRULE2(this.branch));
      },
    );
    if (!this.RECORDING_PHASE && !this.at(T.Else)) return this.missingElse(branches);
    this.CONSUME2(T.Else);
    const last = this.SUBRULE(this.bodyRule());
    return this.ACTION(() => this.chain(branches, last));
  });

  private readonly branch = this.RULE("branch", (): Branch => {
    const { layout } = this;
    this.layout = INLINE;
    const first = this.CONSUME(T.If);
    const condition = this.SUBRULE(this.expression);
    this.CONSUME(T.Then);
    const then = this.SUBRULE(this.sequenceRule());
    this.OPTION({ GATE: () => is(this.peek(1), T.Else), DEF: () => this.CONSUME(T.Semicolon) });
    this.layout = layout;
    return { first, condition, then };
  });

  private chain(branches: readonly Branch[], last: Expression): Expression {
    return branches.reduceRight((otherwise: Expression, { first, condition, then }) => {
      return { kind: "if", condition, then, else: otherwise, span: this.spanFrom(first) };
    }, last);
  }

  private missingElse(branches: readonly Branch[]): Expression {
    const hasEnded = this.next.startsLine || isAny(this.next, ENDS_BRANCH);
    if (!hasEnded || /^el.*if$/.test(this.next.image)) this.fail(T.Else.LABEL!);
    this.report({
      code: "missing-else",
      message: "this `if` has no `else`",
      note: "an `if` is an expression, so it needs a value either way.",
      help: "add `else ()` if there is nothing to do.",
      at: branches.at(-1)!.first,
    });
    return this.chain(branches, this.errorFrom(this.peek(-1)));
  }

  protected readonly match = this.RULE("match", (): Expression => {
    const first = this.CONSUME(T.Match);
    const { layout } = this;
    this.layout = INLINE;
    const subject = this.SUBRULE(this.expression);
    this.layout = layout;
    this.expect(T.LBrace, EXPECTED.arms);
    const arms = this.group<Arm>(ARM_BRACES, {
      item: () => this.SUBRULE(this.arm),
      broken: (start) => {
        const error = this.errorFrom(start);
        return { pattern: error, body: error, span: error.span };
      },
    });
    return { kind: "match", subject, arms, span: this.spanFrom(first) };
  });

  private readonly arm = this.RULE("arm", (): Arm => {
    const first = this.next;
    this.OPTION(() => this.CONSUME(T.Bar));
    const pattern = this.SUBRULE(this.pattern);
    const guard = this.OPTION2(() => {
      this.CONSUME(T.If);
      return this.SUBRULE(this.expression);
    });
    this.CONSUME(T.FatArrow);
    return { pattern, guard, body: this.SUBRULE(this.sequenceRule()), span: this.spanFrom(first) };
  });

  protected readonly lambda = this.RULE("lambda", (): Expression => {
    const first = this.CONSUME(T.Backslash);
    const bare = (): Parameter[] =>
      this.repeat(
        [this.SUBRULE(this.lambdaParameter)],
        () => isAny(this.next, STARTS_PARAMETER) && !this.next.startsLine,
        (gathered) => gathered.push(this.SUBRULE2(this.lambdaParameter)),
      );
    const isList = (): boolean =>
      (is(this.peek(1), T.RParen) || is(this.peek(2), T.Colon)) && is(this.afterGroup, T.Dot);
    const parameters = this.OR({
      ERR_MSG: EXPECTED.pattern,
      DEF: [{ GATE: isList, ALT: () => this.SUBRULE(this.parameters) }, { ALT: bare }],
    });
    if (!this.RECORDING_PHASE && !this.at(T.Dot)) this.failBeforeDot();
    this.CONSUME(T.Dot);
    const body = this.SUBRULE(this.bodyRule());
    const effects = this.OPTION({
      GATE: () => is(this.peek(1), T.LBrace) && !this.next.startsLine,
      DEF: () => this.SUBRULE(this.effects),
    });
    return { kind: "lambda", parameters, effects, body, span: this.spanFrom(first) };
  });

  private readonly lambdaParameter = this.RULE("lambdaParameter", (): Parameter => {
    const pattern = this.OR([
      // As a pattern, `x.y` would be a constructor from another module.
      { ALT: () => this.variable(), IGNORE_AMBIGUITIES: true },
      { ALT: () => this.SUBRULE(this.simplePattern) },
    ]);
    return { pattern, span: pattern.span };
  });

  /** Steps over `\a, b` before failing, so that `b` is not taken as the next item of a list. */
  private failBeforeDot(): never {
    this.complain(EXPECTED.lambdaDot);
    while (this.at(T.Comma) && is(this.peek(1), T.Name)) this.position += 2;
    this.abandon();
  }

  protected readonly functionLiteral = this.RULE("functionLiteral", (): Expression => {
    // This is the next declaration, so the expression before it was left out.
    if (is(this.peek(1), T.Name)) this.fail(EXPECTED.expression);
    const first = this.CONSUME(T.Func);
    const signature = this.SUBRULE(this.signature);
    const unbraced = (): Expression => {
      this.OR2([{ ALT: () => this.CONSUME(T.Assign) }, { ALT: () => this.CONSUME(T.FatArrow) }]);
      return this.SUBRULE(this.bodyRule());
    };
    const DEF = [{ ALT: () => this.SUBRULE(this.bracesRule()) }, { ALT: unbraced }];
    const body = this.OR({ ERR_MSG: EXPECTED.body, DEF });
    return { kind: "lambda", ...signature, body, span: this.spanFrom(first) };
  });

  protected readonly signature = this.RULE("signature", (): WrittenSignature => {
    this.expect(T.LParen, EXPECTED.parameters);
    const parameters = this.SUBRULE(this.parameters);
    const result = this.OPTION(() => {
      this.CONSUME(T.Arrow);
      return this.SUBRULE(this.type);
    });
    return { parameters, result, effects: this.OPTION2(() => this.SUBRULE(this.effects)) };
  });

  private readonly parameters = this.RULE("parameters", () =>
    this.group(PARENTHESES, { item: () => this.SUBRULE(this.parameter) }),
  );

  private readonly parameter = this.RULE("parameter", (): Parameter => {
    const first = this.next;
    const pattern = this.SUBRULE(this.binder);
    if (this.at(T.Name) && !this.next.startsLine) {
      this.refuse({
        code: "function-syntax",
        message: "a parameter is written as its name, `:` and its type",
        help: "write `func add(a: int, b: int)`.",
      });
    }
    const type = this.OPTION(() => this.SUBRULE(this.typeAnnotation));
    return { pattern, type, doc: first.doc, span: this.spanFrom(first) };
  });
}

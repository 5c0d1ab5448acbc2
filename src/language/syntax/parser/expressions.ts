/** Operators, calls and the literals of data. */
import type { OrMethodOpts } from "chevrotain";
import { joinSpans } from "../../../support/source.js";
import type { BinaryOperator, Expression, FieldValue } from "../ast.js";
import { EXPECTED } from "../hints/failure.js";
import { indexAfter, is, isAny, T, type Token } from "../tokens.js";
import { BRACKETS, PARENTHESES, RECORD_BRACES, UPDATE_BRACES, type GrammarRule } from "./base.js";
import { INLINE, startsAfresh } from "./layout.js";
import { PatternGrammar } from "./patterns.js";
import { groupByPrecedence, type OperatorLink } from "./precedence.js";

const IN_TYPE = [T.Name, T.Dot, T.Comma, T.Arrow, T.Bang, T.LParen, T.LBracket, T.LBrace];

export abstract class ExpressionGrammar extends PatternGrammar {
  protected abstract readonly block: GrammarRule<Expression>;
  protected abstract readonly conditional: GrammarRule<Expression>;
  protected abstract readonly match: GrammarRule<Expression>;
  protected abstract readonly lambda: GrammarRule<Expression>;
  protected abstract readonly functionLiteral: GrammarRule<Expression>;
  protected abstract readonly letExpression: GrammarRule<Expression>;

  protected readonly expression: GrammarRule<Expression> = this.RULE("expression", () => {
    const first = this.next;
    const value = this.SUBRULE(this.operand);
    if (!this.RECORDING_PHASE && !this.atOperator()) return value;
    const head = { value, span: this.spanFrom(first) };
    const links = this.repeat<OperatorLink[]>([], this.atOperator, (gathered) => {
      const operator = this.CONSUME(T.Operator);
      const start = this.next;
      const operand = { value: this.SUBRULE2(this.operand), span: this.spanFrom(start) };
      const operatorSpan = this.reporter.spanOf(operator);
      gathered.push({ operator: operator.image as BinaryOperator, operatorSpan, operand });
    });
    return this.ACTION(() => groupByPrecedence(head, links));
  });

  private readonly atOperator = (): boolean => {
    if (!this.at(T.Operator)) return false;
    const mayStartItem = this.at(T.Minus) || this.at(T.Cons);
    return !mayStartItem || !startsAfresh(this.tokens, this.position, this.layout);
  };

  private readonly operand = this.RULE("operand", (): Expression => {
    const prefixes: Token[] = [];
    this.MANY(() => prefixes.push(this.CONSUME(T.Prefix)));
    const first = this.next;
    const { value } = this.repeat({ value: this.OR(this.atoms) }, this.atSuffix, (chain) => {
      chain.value = this.suffix(chain.value, first);
    });
    return prefixes.reduceRight(
      (operand: Expression, token) => ({
        kind: "unary",
        operator: is(token, T.Minus) ? "-" : "not",
        operand,
        span: joinSpans(this.reporter.spanOf(token), this.reporter.spanOf(this.peek(-1))),
      }),
      value,
    );
  });

  private readonly atoms: OrMethodOpts<Expression> = {
    ERR_MSG: EXPECTED.expression,
    DEF: [
      { ALT: () => ({ kind: "name", ...this.nameOf(this.CONSUME(T.Name)) }) },
      { ALT: () => this.literalOf(this.CONSUME(T.Literal)) },
      { ALT: () => ({ kind: "placeholder", span: this.spanFrom(this.CONSUME(T.Underscore)) }) },
      { ALT: () => this.nested(() => this.SUBRULE(this.interpolation)) },
      { ALT: () => this.nested(() => this.SUBRULE(this.parenthesized)) },
      { ALT: () => this.nested(() => this.SUBRULE(this.list)) },
      { ALT: () => this.nested(() => this.SUBRULE(this.record)) },
      { ALT: () => this.nested(() => this.SUBRULE(this.update)) },
      // A block can open with any brace, so it has those that the two above have left.
      { ALT: () => this.nested(() => this.SUBRULE(this.block)), IGNORE_AMBIGUITIES: true },
      { ALT: () => this.nested(() => this.SUBRULE(this.conditional)) },
      { ALT: () => this.nested(() => this.SUBRULE(this.match)) },
      { ALT: () => this.nested(() => this.SUBRULE(this.lambda)) },
      { ALT: () => this.nested(() => this.SUBRULE(this.functionLiteral)) },
      { ALT: () => this.nested(() => this.SUBRULE(this.letExpression)) },
    ],
  };

  private readonly atSuffix = (): boolean => {
    const type = this.next.tokenType;
    if (type === T.Dot || type === T.Question) return true;
    const opens = type === T.LParen || type === T.LBracket;
    return opens && !startsAfresh(this.tokens, this.position, this.layout);
  };

  private suffix(target: Expression, first: Token): Expression {
    const call = (): Expression => {
      const given = this.nested(() => this.SUBRULE(this.arguments));
      if (this.peek(-1).damaged) return this.errorFrom(first);
      return { kind: "call", callee: target, arguments: given, span: this.spanFrom(first) };
    };
    const field = (): Expression => {
      this.CONSUME(T.Dot);
      const name = this.nameOf(this.CONSUME(T.Word));
      return { kind: "field", record: target, name, span: this.spanFrom(first) };
    };
    const question = (): Expression => {
      this.CONSUME(T.Question);
      return { kind: "try", operand: target, span: this.spanFrom(first) };
    };
    const instantiate = (): Expression => {
      if (!this.RECORDING_PHASE && !this.holdsTypes()) return this.refuseIndexing(first);
      const given = this.nested(() => this.SUBRULE(this.typeArguments));
      return { kind: "instantiate", target, arguments: given, span: this.spanFrom(first) };
    };
    return this.OR2([{ ALT: call }, { ALT: field }, { ALT: question }, { ALT: instantiate }]);
  }

  /** Whether the brackets that open here could hold types. `xs[i]` could; the checker sees to that. */
  private holdsTypes(): boolean {
    const { tokens, position, next } = this;
    for (let index = position + 1; index < next.closer; index = indexAfter(tokens, index)) {
      if (!isAny(tokens[index], IN_TYPE)) return false;
    }
    return next.closer > position + 1;
  }

  private refuseIndexing(first: Token): Expression {
    this.report({
      code: "no-indexing",
      message: "there is no indexing with `[…]`",
      help: is(this.peek(1), T.String)
        ? "read a record's field with `record.name`, or a map's entry with `lookup(m, key)` from `std/map`."
        : "use `nth(xs, 0)` from `std/list`, which gives an `Option`, or match on `[first, ...rest]`.",
    });
    this.position = this.next.closer + 1;
    return this.errorFrom(first);
  }

  protected readonly expressions = {
    item: (): Expression => this.SUBRULE(this.expression),
    broken: this.errorFrom,
  };

  private readonly arguments = this.RULE("arguments", () =>
    this.group(PARENTHESES, this.expressions),
  );

  private readonly interpolation = this.RULE("interpolation", (): Expression => {
    const first = this.CONSUME(T.StringHead);
    const { layout } = this;
    this.layout = INLINE;
    const pieces = this.repeat(
      [first.text, this.SUBRULE(this.expression)],
      () => this.at(T.StringMiddle),
      (parts) => parts.push(this.CONSUME(T.StringMiddle).text, this.SUBRULE2(this.expression)),
    );
    const last = this.CONSUME(T.StringTail, { ERR_MSG: "`}` to end the interpolation" });
    this.layout = layout;
    const parts = [...pieces, last.text].filter((part) => part !== "");
    return { kind: "interpolation", parts, span: this.spanFrom(first) };
  });

  private readonly parenthesized = this.RULE("parenthesized", (): Expression => {
    const first = this.next;
    const elements = this.group(PARENTHESES, this.expressions);
    if (first.damaged) return this.errorFrom(first);
    return elements.length === 1
      ? elements[0]!
      : { kind: "tuple", elements, span: this.spanFrom(first) };
  });

  private readonly list = this.RULE("list", (): Expression => {
    const first = this.next;
    const elements = this.group(BRACKETS, this.expressions);
    return { kind: "list", elements, span: this.spanFrom(first) };
  });

  protected readonly record = this.RULE("record", (): Expression => {
    const { next: first, mistakes } = this;
    const fields = this.group(RECORD_BRACES, { item: () => this.SUBRULE(this.field) });
    // With a field left out, the checker would report it as missing.
    if (this.mistakes > mistakes) return this.errorFrom(first);
    return { kind: "record", fields, span: this.spanFrom(first) };
  });

  protected readonly update = this.RULE("update", (): Expression => {
    const first = this.next;
    let record: Expression;
    const fields = this.group(UPDATE_BRACES, {
      head: () => {
        record = this.SUBRULE(this.expression);
        this.CONSUME(T.Bar);
      },
      item: () => this.SUBRULE(this.field),
    });
    return { kind: "update", record: record!, fields, span: this.spanFrom(first) };
  });

  private readonly field = this.RULE("field", (): FieldValue => {
    const name = this.SUBRULE(this.fieldName);
    this.CONSUME(T.Colon, { ERR_MSG: EXPECTED.fieldColon });
    return { name, value: this.SUBRULE(this.expression) };
  });
}

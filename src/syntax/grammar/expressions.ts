import { joinSpans } from "../../support/source.js";
import type { BinaryOperator, Expression, TypeExpression } from "../ast.js";
import { EXPECTED } from "../hints/failure.js";
import {
  BRACKETS,
  group,
  PARENTHESES,
  RECORD_BRACES,
  UPDATE_BRACES,
  type Items,
} from "../parser/groups.js";
import { INLINE, startsAfresh } from "../parser/layout.js";
import type { Parser } from "../parser/parser.js";
import { indexAfter, is, isAny, T, type Token } from "../tokens.js";
import { fieldName, literalOf } from "./literals.js";
import { groupByPrecedence, type Link } from "./precedence.js";
import type { ExpressionRules, Rules } from "./rules.js";

const IN_TYPE = [T.Name, T.Dot, T.Comma, T.Arrow, T.Bang, T.LParen, T.LBracket, T.LBrace];

export function expressionRules(p: Parser, g: Rules): ExpressionRules {
  const expressions = expressionItems(p, g);
  const typeArguments: Items<TypeExpression> = {
    item: () => g.typeArgument(),
    broken: (first) => p.errorFrom(first),
  };

  const pickAtom = p.choice<Expression>(EXPECTED.expression, [
    () => {
      const token = p.take(T.Name);
      return { kind: "name", text: token.image, span: p.spanFrom(token) };
    },
    () => {
      const token = p.take(T.Literal);
      return literalOf(token, p.spanFrom(token));
    },
    () => ({ kind: "placeholder", span: p.spanFrom(p.take(T.Underscore)) }),
    () => g.interpolation(),
    () => g.parenthesized(),
    () => g.list(),
    () => g.record(),
    () => g.update(),
    () => g.block(),
    () => g.conditional(),
    () => g.match(),
    () => g.lambda(),
    () => g.functionLiteral(),
    () => g.letExpression(),
  ]);

  function atOperator(): boolean {
    if (!p.at(T.Operator)) return false;
    const mayStartItem = p.at(T.Minus) || p.at(T.Cons);
    return !mayStartItem || !startsAfresh(p.tokens, p.position, p.layout);
  }

  function atSuffix(): boolean {
    const type = p.next.tokenType;
    if (type === T.Dot || type === T.Question) return true;
    return (
      (type === T.LParen || type === T.LBracket) && !startsAfresh(p.tokens, p.position, p.layout)
    );
  }

  const pickSuffix = p.choice<Expression, [target: Expression, first: Token]>(EXPECTED.expression, [
    (callee, first) => {
      p.descend();
      const given = group(p, PARENTHESES, expressions);
      p.depth--;
      if (p.peek(-1).damaged) return p.errorFrom(first);
      return { kind: "call", callee, arguments: given, span: p.spanFrom(first) };
    },
    (record, first) => {
      p.take(T.Dot);
      const name = p.nameOf(p.take(T.Word));
      return { kind: "field", record, name, span: p.spanFrom(first) };
    },
    (operand, first) => {
      p.take(T.Question);
      return { kind: "try", operand, span: p.spanFrom(first) };
    },
    (target, first) => {
      if (!p.recording && !holdsTypes(p)) return refuseIndexing(p, first);
      p.descend();
      const given = group(p, BRACKETS, typeArguments);
      p.depth--;
      return { kind: "instantiate", target, arguments: given, span: p.spanFrom(first) };
    },
  ]);

  return {
    expression() {
      const first = p.next;
      const value = g.operand();
      if (!p.recording && !atOperator()) return value;
      const head = { value, span: p.spanFrom(first) };
      const links: Link[] = [];
      p.repeat(atOperator, () => {
        const operator = p.take(T.Operator);
        const start = p.next;
        const operand = { value: g.operand(), span: p.spanFrom(start) };
        links.push({
          operator: operator.image as BinaryOperator,
          operatorSpan: p.reporter.spanOf(operator),
          operand,
        });
      });
      return p.build(() => groupByPrecedence(head, links));
    },

    operand() {
      const start = p.position;
      p.repeat(
        () => p.at(T.Prefix),
        () => p.take(T.Prefix),
      );
      const atomStart = p.position;
      const first = p.next;
      const parseAtom = pickAtom();
      const { depth } = p;
      if (!p.at(T.Name) && !p.at(T.Literal) && !p.at(T.Underscore)) p.descend();
      let value = parseAtom();
      p.depth = depth;
      p.repeat(atSuffix, () => (value = pickSuffix()(value, first)));
      return start === atomStart ? value : applyPrefixes(p, start, atomStart, value);
    },

    interpolation() {
      const first = p.take(T.StringHead);
      const { layout } = p;
      p.layout = INLINE;
      const parts = [first.text, g.expression()];
      p.repeat(
        () => p.at(T.StringMiddle),
        () => parts.push(p.take(T.StringMiddle).text, g.expression()),
      );
      parts.push(p.take(T.StringTail, "`}` to end the interpolation").text);
      p.layout = layout;
      return {
        kind: "interpolation",
        parts: parts.filter((part) => part !== ""),
        span: p.spanFrom(first),
      };
    },

    parenthesized() {
      const first = p.next;
      const elements = group(p, PARENTHESES, expressions);
      if (first.damaged) return p.errorFrom(first);
      return elements.length === 1
        ? elements[0]!
        : { kind: "tuple", elements, span: p.spanFrom(first) };
    },

    list() {
      const first = p.next;
      return { kind: "list", elements: group(p, BRACKETS, expressions), span: p.spanFrom(first) };
    },

    record() {
      const first = p.next;
      const { mistakes } = p;
      const fields = group(p, RECORD_BRACES, { item: g.field });
      // With a field left out, the checker would report it as missing.
      if (p.mistakes > mistakes) return p.errorFrom(first);
      return { kind: "record", fields, span: p.spanFrom(first) };
    },

    update() {
      const first = p.next;
      let record: Expression;
      const fields = group(p, UPDATE_BRACES, {
        head() {
          record = g.expression();
          p.take(T.Bar);
        },
        item: g.field,
      });
      return { kind: "update", record: record!, fields, span: p.spanFrom(first) };
    },

    field() {
      const name = fieldName(p);
      p.take(T.Colon, EXPECTED.fieldColon);
      return { name, value: g.expression() };
    },
  };
}

export function expressionItems(p: Parser, g: Rules): Items<Expression> {
  return {
    // A getter, so that no wrapper sits on the stack between a list and its items.
    get item() {
      return g.expression;
    },
    broken: (first) => p.errorFrom(first),
  };
}

function applyPrefixes(p: Parser, start: number, end: number, value: Expression): Expression {
  const last = p.reporter.spanOf(p.peek(-1));
  return p.tokens.slice(start, end).reduceRight(
    (operand: Expression, token) => ({
      kind: "unary",
      operator: is(token, T.Minus) ? "-" : "not",
      operand,
      span: joinSpans(p.reporter.spanOf(token), last),
    }),
    value,
  );
}

/** Whether the brackets that open here could hold types. `xs[i]` could; the checker sees to that. */
function holdsTypes({ tokens, position, next }: Parser): boolean {
  for (let index = position + 1; index < next.closer; index = indexAfter(tokens, index)) {
    if (!isAny(tokens[index], IN_TYPE)) return false;
  }
  return next.closer > position + 1;
}

function refuseIndexing(p: Parser, first: Token): Expression {
  p.report({
    code: "no-indexing",
    message: "there is no indexing with `[…]`",
    help: is(p.peek(1), T.String)
      ? "read a record's field with `record.name`, or a map's entry with `lookup(m, key)` from `std/map`."
      : "use `nth(xs, 0)` from `std/list`, which gives an `Option`, or match on `[first, ...rest]`.",
  });
  p.position = p.next.closer + 1;
  return p.errorFrom(first);
}

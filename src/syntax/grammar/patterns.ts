import type { Pattern } from "../ast.js";
import { EXPECTED } from "../hints/failure.js";
import { numberValue } from "../lexer/numbers.js";
import { BRACES, BRACKETS, group, PARENTHESES, type Items } from "../parser/groups.js";
import type { Parser } from "../parser/parser.js";
import { is, isAny, T } from "../tokens.js";
import { fieldName, isCapitalized, literalOf } from "./literals.js";
import type { PatternRules, Rules } from "./rules.js";

export function patternRules(p: Parser, g: Rules): PatternRules {
  const patterns: Items<Pattern> = {
    item: () => g.pattern(),
    broken: (first) => p.errorFrom(first),
  };

  const pickSimple = p.choice<Pattern>(EXPECTED.pattern, [
    () => {
      const token = p.take(T.Literal);
      return literalOf(token, p.spanFrom(token));
    },
    negativeNumber,
    () => ({ kind: "wildcard", span: p.spanFrom(p.take(T.Underscore)) }),
    nameOrConstructor,
    () => {
      const first = p.next;
      const elements = parenthesized();
      return elements.length === 1
        ? elements[0]!
        : { kind: "tuple", elements, span: p.spanFrom(first) };
    },
    prefixCons,
    () => g.listPattern(),
    () => g.recordPattern(),
  ]);

  function parenthesized(): Pattern[] {
    p.descend();
    const elements = group(p, PARENTHESES, patterns);
    p.depth--;
    return elements;
  }

  function negativeNumber(): Pattern {
    const first = p.take(T.Minus);
    const number = p.either(
      !p.at(T.Float),
      () => p.take(T.Int, "a number"),
      () => p.take(T.Float),
    )();
    const kind = is(number, T.Int) ? "int" : "float";
    return p.build(() => ({ kind, value: 0 - numberValue(number.image), span: p.spanFrom(first) }));
  }

  function nameOrConstructor(): Pattern {
    const first = p.next;
    const isConstructor = isCapitalized(first.image) || isAny(p.peek(1), [T.Dot, T.LParen]);
    return p.either<Pattern>(
      !isConstructor,
      () => ({ kind: "name", ...p.name() }),
      () => {
        const name = g.qualifiedName();
        const fields = p.when(p.at(T.LParen), parenthesized) ?? [];
        return { kind: "constructor", name, arguments: fields, span: p.spanFrom(first) };
      },
    )();
  }

  function prefixCons(): Pattern {
    const first = p.take(T.Cons);
    const [head, rest, ...extra] = parenthesized();
    if (head && rest && extra.length === 0) {
      return { kind: "list", elements: [head], rest, span: p.spanFrom(first) };
    }
    p.report({
      code: "pattern-syntax",
      message: "`::` takes two patterns: the first element and the rest",
      help: "write `first :: rest`.",
      at: first,
    });
    return p.errorFrom(first);
  }

  function expectLast(): void {
    const closes = isAny(p.at(T.Comma) ? p.peek(1) : p.next, [T.RBracket, T.RBrace]);
    if (closes || p.recording) return;
    p.refuse({
      code: "pattern-syntax",
      message: "`...` must come last in a pattern",
      help: "write `[first, ...rest]` or `{name, ...}`.",
    });
  }

  return {
    pattern() {
      const first = p.next;
      const elements = [g.simplePattern()];
      p.repeat(
        () => p.at(T.Cons),
        () => {
          p.take(T.Cons);
          elements.push(g.simplePattern());
        },
      );
      const last = elements.pop()!;
      return elements.length === 0
        ? last
        : { kind: "list", elements, rest: last, span: p.spanFrom(first) };
    },

    simplePattern: () => pickSimple()(),

    listPattern() {
      const first = p.next;
      let rest: Pattern | undefined;
      const spread = (): undefined => {
        const dots = p.take(T.Ellipsis);
        const isNamed = p.at(T.Name) || p.at(T.Underscore);
        rest = p.when(isNamed, () => binder(p, g)) ?? { kind: "wildcard", span: p.spanFrom(dots) };
        expectLast();
      };
      p.descend();
      const elements = group<Pattern | undefined>(p, BRACKETS, {
        ...patterns,
        item: () => p.either(!p.at(T.Ellipsis), g.pattern, spread)(),
      }).filter((element) => element !== undefined);
      p.depth--;
      return { kind: "list", elements, rest, span: p.spanFrom(first) };
    },

    recordPattern() {
      const first = p.next;
      const { mistakes } = p;
      let open = false;
      const spread = (): undefined => {
        p.take(T.Ellipsis);
        open = true;
        expectLast();
      };
      p.descend();
      const fields = group(p, BRACES, {
        item: () => p.either(!p.at(T.Ellipsis), g.fieldPattern, spread)(),
      }).filter((field) => field !== undefined);
      p.depth--;
      return {
        kind: "record",
        fields,
        open: open || p.mistakes > mistakes,
        span: p.spanFrom(first),
      };
    },

    fieldPattern() {
      const isVariable = p.at(T.Name);
      const name = fieldName(p);
      const pattern = p.when(p.at(T.Colon) || !isVariable, () => {
        p.take(T.Colon);
        return g.pattern();
      });
      return { name, pattern: pattern ?? { kind: "name", ...name } };
    },
  };
}

/** The pattern of a `let` or a parameter, where a lone name binds even if it is `MAX` or `N`. */
export function binder(p: Parser, g: Rules): Pattern {
  const isLoneName = p.at(T.Name) && !is(p.peek(1), T.LParen) && !is(p.peek(1), T.Cons);
  return isLoneName ? { kind: "name", ...p.name() } : g.pattern();
}

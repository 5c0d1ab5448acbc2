import type { OrMethodOpts } from "chevrotain";
import type { Span } from "../../../support/source.js";
import type { Literal, Pattern, PatternOf } from "../ast.js";
import { EXPECTED } from "../hints/failure.js";
import { is, isAny, isCapitalized, numberValue, T, type Token } from "../tokens.js";
import { BRACES, BRACKETS, PARENTHESES, type GrammarRule } from "./base.js";
import { TypeGrammar } from "./types.js";

type FieldPattern = PatternOf<"record">["fields"][number];
type ListItem = Pattern | { readonly kind: "rest"; readonly pattern: Pattern };

export abstract class PatternGrammar extends TypeGrammar {
  protected readonly pattern: GrammarRule<Pattern> = this.RULE("pattern", (): Pattern => {
    const first = this.next;
    const parts = this.repeat(
      [this.SUBRULE(this.simplePattern)],
      () => this.at(T.Cons),
      (gathered) => {
        this.CONSUME(T.Cons);
        gathered.push(this.SUBRULE2(this.simplePattern));
      },
    );
    const rest = parts.at(-1)!;
    if (parts.length === 1) return rest;
    return { kind: "list", elements: parts.slice(0, -1), rest, span: this.spanFrom(first) };
  });

  /** The pattern of a `let` or a parameter, where a lone name binds even if it is `MAX` or `N`. */
  protected readonly binder = this.RULE("binder", () => this.OR(this.binders));

  private readonly binders: OrMethodOpts<Pattern> = {
    ERR_MSG: EXPECTED.pattern,
    DEF: [
      { GATE: () => !isAny(this.peek(1), [T.LParen, T.Cons]), ALT: () => this.variable() },
      { ALT: () => this.SUBRULE(this.pattern) },
    ],
  };

  protected readonly simplePattern = this.RULE("simplePattern", () => this.OR(this.simplePatterns));

  private readonly simplePatterns: OrMethodOpts<Pattern> = {
    ERR_MSG: EXPECTED.pattern,
    DEF: [
      { ALT: () => this.literalOf(this.CONSUME(T.Literal)) },
      { ALT: () => this.SUBRULE(this.negativeNumber) },
      { ALT: () => ({ kind: "wildcard", span: this.spanFrom(this.CONSUME(T.Underscore)) }) },
      {
        GATE: () => !isCapitalized(this.next.image) && !isAny(this.peek(1), [T.Dot, T.LParen]),
        ALT: () => this.variable(),
      },
      { ALT: () => this.SUBRULE(this.constructorPattern) },
      { ALT: () => this.SUBRULE(this.tuplePattern) },
      { ALT: () => this.SUBRULE(this.consPattern) },
      { ALT: () => this.nested(() => this.SUBRULE(this.listPattern)) },
      { ALT: () => this.nested(() => this.SUBRULE(this.recordPattern)) },
    ],
  };

  protected variable(): Pattern {
    return { kind: "name", ...this.nameOf(this.CONSUME(T.Name)) };
  }

  protected literalOf(token: Token): Literal & { span: Span } {
    const span = this.spanFrom(token);
    if (is(token, T.String)) return { kind: "string", value: token.text, span };
    if (is(token, T.Int)) return { kind: "int", value: numberValue(token.image), span };
    if (is(token, T.Float)) return { kind: "float", value: numberValue(token.image), span };
    return { kind: "bool", value: is(token, T.True), span };
  }

  private readonly negativeNumber = this.RULE("negativeNumber", (): Pattern => {
    const first = this.CONSUME(T.Minus);
    const kind = this.at(T.Int) ? "int" : "float";
    const DEF = [{ ALT: () => this.CONSUME(T.Int) }, { ALT: () => this.CONSUME(T.Float) }];
    const { image } = this.OR({ ERR_MSG: "a number", DEF });
    return this.ACTION(() => ({ kind, value: 0 - numberValue(image), span: this.spanFrom(first) }));
  });

  private readonly patterns = this.RULE("patterns", () =>
    this.nested(() =>
      this.group(PARENTHESES, { item: () => this.SUBRULE(this.pattern), broken: this.errorFrom }),
    ),
  );

  private readonly constructorPattern = this.RULE("constructorPattern", (): Pattern => {
    const first = this.next;
    const name = this.SUBRULE(this.qualifiedName);
    const fields = this.OPTION(() => this.SUBRULE(this.patterns)) ?? [];
    return { kind: "constructor", name, arguments: fields, span: this.spanFrom(first) };
  });

  private readonly tuplePattern = this.RULE("tuplePattern", (): Pattern => {
    const first = this.next;
    const elements = this.SUBRULE(this.patterns);
    return elements.length === 1
      ? elements[0]!
      : { kind: "tuple", elements, span: this.spanFrom(first) };
  });

  private readonly consPattern = this.RULE("consPattern", (): Pattern => {
    const first = this.CONSUME(T.Cons);
    const parts = this.SUBRULE(this.patterns);
    if (parts.length === 2) {
      return { kind: "list", elements: [parts[0]!], rest: parts[1], span: this.spanFrom(first) };
    }
    this.report({
      code: "pattern-syntax",
      message: "`::` takes two patterns: the first element and the rest",
      help: "write `first :: rest`.",
      at: first,
    });
    return this.errorFrom(first);
  });

  private readonly listPattern = this.RULE("listPattern", (): Pattern => {
    const first = this.next;
    const spread = (earlier: ListItem[]): ListItem => {
      const dots = this.CONSUME(T.Ellipsis);
      const named = this.OPTION({
        GATE: () => this.at(T.Name) || this.at(T.Underscore),
        DEF: () => this.SUBRULE(this.binder),
      });
      const pattern = named ?? { kind: "wildcard", span: this.spanFrom(dots) };
      // Even out of place it binds its name, so that uses of that name raise no more errors.
      if (!this.atLastPattern()) {
        earlier.push({ kind: "rest", pattern });
        this.refuseSpread();
      }
      return { kind: "rest", pattern };
    };
    const items = this.group<ListItem>(BRACKETS, {
      item: (earlier) =>
        this.OR({
          ERR_MSG: EXPECTED.pattern,
          DEF: [{ ALT: () => this.SUBRULE(this.pattern) }, { ALT: () => spread(earlier) }],
        }),
      broken: this.errorFrom,
    });
    const elements = items.filter((item) => item.kind !== "rest");
    const rest = items.findLast((item) => item.kind === "rest")?.pattern;
    return { kind: "list", elements, rest, span: this.spanFrom(first) };
  });

  private readonly recordPattern = this.RULE("recordPattern", (): Pattern => {
    const { next: first, mistakes } = this;
    const spread = (): "..." => {
      this.CONSUME(T.Ellipsis);
      if (!this.atLastPattern()) this.refuseSpread();
      return "...";
    };
    const DEF = [{ ALT: () => this.SUBRULE(this.fieldPattern) }, { ALT: spread }];
    const items = this.group(BRACES, {
      item: () => this.OR<FieldPattern | "...">({ ERR_MSG: T.Word.LABEL, DEF }),
    });
    const fields = items.filter((item) => item !== "...");
    const open = items.includes("...") || this.mistakes > mistakes;
    return { kind: "record", fields, open, span: this.spanFrom(first) };
  });

  private readonly fieldPattern = this.RULE("fieldPattern", (): FieldPattern => {
    const isVariable = this.at(T.Name);
    const name = this.SUBRULE(this.fieldName);
    if (!isVariable) this.expect(T.Colon);
    const pattern = this.OPTION(() => {
      this.CONSUME(T.Colon);
      return this.SUBRULE(this.pattern);
    });
    return { name, pattern: pattern ?? { kind: "name", ...name } };
  });

  private atLastPattern(): boolean {
    const following = this.at(T.Comma) ? this.peek(1) : this.next;
    return this.RECORDING_PHASE || isAny(following, [T.RBracket, T.RBrace]);
  }

  private refuseSpread(): never {
    this.refuse({
      code: "pattern-syntax",
      message: "`...` must come last in a pattern",
      help: "write `[first, ...rest]` or `{name, ...}`.",
    });
  }
}

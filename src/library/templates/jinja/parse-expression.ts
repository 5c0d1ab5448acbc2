/** The expressions inside one tag. The methods go from the loosest operator to the tightest. */
import { unescape } from "../literals.js";
import { checkNesting, exactInteger, fail, Float, unsupported, type Datum } from "../values.js";
import { findBuiltin, type BuiltinKind } from "./builtins.js";
import type { JinjaToken } from "./lexer.js";
import type { Application, JinjaExpression, JinjaTarget } from "./tree.js";

const CONSTANTS = new Map<string, Datum>(
  Object.entries({ true: true, True: true, false: false, False: false, none: null, None: null }),
);
const ARITHMETIC = [["+", "-"], ["~"], ["*", "/", "//", "%"], ["**"]];
const COMPARISONS = ["==", "!=", "<", "<=", ">", ">=", "in"];
const AFTER_TEST = ["else", "or", "and", "if", "is", "in", "not"];

const literal = (value: Datum): JinjaExpression => ({ kind: "literal", value });

export class TagParser {
  private position = 0;
  private depth = 0;

  constructor(private readonly tokens: readonly JinjaToken[]) {}

  get isAtEnd(): boolean {
    return this.position >= this.tokens.length;
  }

  sees(text: string, ahead = 0): boolean {
    return this.tokens[this.position + ahead]?.text === text;
  }

  accept(...choices: string[]): string | undefined {
    const found = choices.find((choice) => this.sees(choice));
    if (found) this.position++;
    return found;
  }

  expect(text: string): void {
    if (!this.accept(text)) this.unexpected(`\`${text}\``);
  }

  finish(): void {
    if (!this.isAtEnd) this.unexpected("the end of the tag");
  }

  name(): string {
    if (this.tokens[this.position]?.kind !== "name") this.unexpected("a name");
    return this.tokens[this.position++]!.text;
  }

  target(): JinjaTarget {
    const targets: JinjaTarget[] = [];
    do targets.push(this.singleTarget());
    while (this.accept(","));
    return targets.length === 1 ? targets[0]! : targets;
  }

  /** One expression, or a tuple of several without parentheses. */
  expressions(each = (): JinjaExpression => this.expression()): JinjaExpression {
    const first = each();
    if (!this.sees(",")) return first;
    const items = [first];
    while (this.accept(",") && !this.isAtEnd && !this.sees(")")) items.push(each());
    return { kind: "tuple", items };
  }

  expression(): JinjaExpression {
    return this.nested(() => {
      let then = this.logical();
      while (this.accept("if")) {
        const condition = this.logical();
        const otherwise = this.accept("else") ? this.expression() : literal("");
        then = { kind: "conditional", condition, then, otherwise };
      }
      return then;
    });
  }

  logical(): JinjaExpression {
    return this.chain(["or"], () => this.chain(["and"], () => this.negation()));
  }

  filter(): Application {
    return this.application("filter", this.name());
  }

  private singleTarget(): JinjaTarget {
    if (this.accept("("))
      return this.closedBy(
        ")",
        this.nested(() => this.target()),
      );
    const name = this.name();
    return this.accept(".") ? { namespace: name, field: this.name() } : name;
  }

  private negation(): JinjaExpression {
    if (!this.accept("not")) return this.comparison();
    return { kind: "unary", operator: "not", operand: this.nested(() => this.negation()) };
  }

  private comparison(): JinjaExpression {
    const first = this.arithmetic(0);
    const rest: [string, JinjaExpression][] = [];
    for (;;) {
      const isNegated = this.sees("in", 1) && this.accept("not");
      const operator = this.accept(...COMPARISONS);
      if (!operator) return rest.length > 0 ? { kind: "compare", first, rest } : first;
      rest.push([isNegated ? "not in" : operator, this.arithmetic(0)]);
    }
  }

  private arithmetic(level: number): JinjaExpression {
    const operators = ARITHMETIC[level];
    if (operators) return this.chain(operators, () => this.arithmetic(level + 1));
    return this.filtered(this.signed());
  }

  private chain(operators: string[], operand: () => JinjaExpression): JinjaExpression {
    let left = operand();
    for (let operator; (operator = this.accept(...operators));) {
      left = { kind: "binary", operator, left, right: operand() };
    }
    return left;
  }

  private signed(): JinjaExpression {
    const operator = this.accept("-", "+");
    if (!operator) return this.postfix(this.primary());
    return { kind: "unary", operator, operand: this.nested(() => this.signed()) };
  }

  private filtered(operand: JinjaExpression): JinjaExpression {
    let subject = operand;
    for (let operator; (operator = this.accept("|", "is"));) {
      subject =
        operator === "|" ? { kind: "apply", subject, ...this.filter() } : this.test(subject);
    }
    return subject;
  }

  private test(subject: JinjaExpression): JinjaExpression {
    const isNegated = this.accept("not");
    const name = this.name();
    const next = this.tokens[this.position];
    const hasBareArgument =
      next && (next.kind === "symbol" ? "[{".includes(next.text) : !AFTER_TEST.includes(next.text));
    const application = this.application("test", name);
    const args = hasBareArgument ? [this.postfix(this.primary())] : application.args;
    const test: JinjaExpression = { kind: "apply", subject, ...application, args };
    return isNegated ? { kind: "unary", operator: "not", operand: test } : test;
  }

  private postfix(operand: JinjaExpression): JinjaExpression {
    let owner = operand;
    for (let opening; (opening = this.accept(".", "["));) {
      if (opening === "[") owner = this.closedBy("]", this.subscript(owner));
      else if (this.tokens[this.position]?.kind === "number") {
        owner = { kind: "member", owner, key: this.primary() };
      } else if (this.sees("(", 1)) {
        owner = { kind: "apply", subject: owner, ...this.application("method", this.name()) };
      } else owner = { kind: "member", owner, key: literal(this.name()) };
    }
    if (this.sees("(")) unsupported("calling a value");
    return owner;
  }

  private subscript(owner: JinjaExpression): JinjaExpression {
    if (this.sees("]")) this.unexpected("a value");
    const bounds: JinjaExpression[] = [];
    do bounds.push(this.sees(":") || this.sees("]") ? literal(null) : this.expression());
    while (bounds.length < 3 && this.accept(":"));
    if (bounds.length > 1) return { kind: "slice", owner, bounds };
    return { kind: "member", owner, key: bounds[0]! };
  }

  private primary(): JinjaExpression {
    if (this.accept("[")) return { kind: "list", items: this.listed("]", () => this.expression()) };
    if (this.accept("{")) return { kind: "dict", entries: this.listed("}", () => this.entry()) };
    if (this.accept("(")) {
      return this.closedBy(")", this.sees(")") ? { kind: "tuple", items: [] } : this.expressions());
    }
    const token = this.tokens[this.position];
    if (!token || token.kind === "symbol") return this.unexpected("a value");
    if (token.kind === "string") return literal(this.strings());
    this.position++;
    if (token.kind === "number") return literal(readNumber(token.text));
    if (CONSTANTS.has(token.text)) return literal(CONSTANTS.get(token.text)!);
    if (!this.sees("(")) return { kind: "name", name: token.text };
    return { kind: "apply", subject: literal(null), ...this.application("function", token.text) };
  }

  private strings(): string {
    let text = "";
    while (this.tokens[this.position]?.kind === "string") {
      const body = this.tokens[this.position++]!.text.slice(1, -1);
      text += unescape(body, (escape) => (escape === "\\\n" ? "" : escape));
    }
    return text;
  }

  private entry(): [JinjaExpression, JinjaExpression] {
    return [this.closedBy(":", this.expression()), this.expression()];
  }

  private application(kind: BuiltinKind, name: string): Application {
    const builtin = findBuiltin(kind, name);
    const args: JinjaExpression[] = [];
    const keywords: [string, JinjaExpression][] = [];
    if (this.accept("(")) {
      this.listed(")", () => {
        if (this.sees("*") || this.sees("**")) unsupported("spreading arguments with `*`");
        if (this.sees("=", 1)) keywords.push([this.closedBy("=", this.name()), this.expression()]);
        else args.push(this.expression());
      });
    }
    return { name, builtin, args, keywords };
  }

  private listed<Item>(closing: string, item: () => Item): Item[] {
    const items: Item[] = [];
    while (!this.sees(closing)) {
      items.push(item());
      if (!this.accept(",")) break;
    }
    return this.closedBy(closing, items);
  }

  private closedBy<Parsed>(closing: string, parsed: Parsed): Parsed {
    this.expect(closing);
    return parsed;
  }

  private nested<Parsed>(parse: () => Parsed): Parsed {
    checkNesting(++this.depth);
    const parsed = parse();
    this.depth--;
    return parsed;
  }

  private unexpected(wanted: string): never {
    const token = this.tokens[this.position];
    return fail(
      `expected ${wanted}, but found ${token ? `\`${token.text}\`` : "the end of the tag"}`,
    );
  }
}

function readNumber(text: string): Datum {
  const value = Number(text.replaceAll("_", ""));
  return /^[\d_]+[.e]/i.test(text) ? new Float(value) : exactInteger(value);
}

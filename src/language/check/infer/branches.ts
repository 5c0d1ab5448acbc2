/** `if` and `match`, and whether the arms cover every value. */
import type { Span } from "../../../support/source.js";
import type { Fuel } from "../../../support/work.js";
import type { ExpressionOf } from "../../syntax/ast.js";
import type { Context } from "../context.js";
import { missingArms, refutablePattern, unreachableArm } from "../messages/expressions.js";
import { BECAUSE, HELP, type Expectation } from "../messages/mismatch.js";
import { expand, recordShape } from "../type-structure.js";
import type { Expr, TypedArm, TypedPattern } from "../typed.js";
import { BOOL } from "../types.js";
import { PatternChecker } from "./patterns.js";

/** Looking for arms that can't be reached takes quadratic time, and gives only a warning. */
const MAX_ARMS_CHECKED_FOR_REACH = 100;

const CONDITION: Expectation = { type: BOOL, help: HELP.condition };

/** Every branch has the type that is wanted of the whole or, failing that, the type of the first. */
function branchExpectation(
  context: Context,
  hint: Expectation | undefined,
  first: Span,
  message: string,
): Expectation {
  if (hint && expand(hint.type).kind !== "variable") return hint;
  const because = { span: first, message };
  return { type: context.solver.fresh(), because };
}

export function inferIf(context: Context, branch: ExpressionOf<"if">, hint?: Expectation): Expr {
  const condition = context.check(branch.condition, CONDITION);
  const expected = branchExpectation(context, hint, branch.then.span, BECAUSE.thenBranch);
  const then = context.check(branch.then, expected);
  const otherwise = context.check(branch.else, expected);
  return { kind: "if", condition, then, else: otherwise, type: expected.type, span: branch.span };
}

export function inferMatch(
  context: Context,
  match: ExpressionOf<"match">,
  hint?: Expectation,
): Expr {
  const { scope } = context;
  const subject = context.infer(match.subject);
  const expected = branchExpectation(
    context,
    hint,
    (match.arms[0]?.body ?? match).span,
    BECAUSE.firstArm,
  );
  let isSound = expand(subject.type).kind !== "unknown";
  const arms = match.arms.map((arm): TypedArm => {
    const opened = scope.open();
    const patterns = new PatternChecker(context);
    const pattern = patterns.check(arm.pattern, subject.type);
    isSound &&= patterns.isSound;
    const guard = arm.guard && context.check(arm.guard, CONDITION);
    const body = context.check(arm.body, expected);
    scope.close(opened);
    return { pattern, guard, body };
  });
  if (isSound) checkCoverage(context, match, arms);
  return { kind: "match", subject, arms, type: expected.type, span: match.span };
}

function checkCoverage(
  context: Context,
  match: ExpressionOf<"match">,
  arms: readonly TypedArm[],
): void {
  const coverage = new Coverage(context.solver.fuel);
  for (const [index, { pattern, guard }] of arms.entries()) {
    if (arms.length <= MAX_ARMS_CHECKED_FOR_REACH && coverage.missing(pattern).length === 0) {
      context.warn(unreachableArm(match.arms[index]!.pattern.span));
    }
    if (!guard) coverage.add(pattern);
  }
  const missing = coverage.missing();
  if (missing.length > 0) context.error(missingArms(match, missing));
}

/** For the patterns of `let` and of parameters, which have no other arm to go on to. */
export function requireIrrefutable(context: Context, pattern: TypedPattern, span: Span): void {
  if (pattern.kind === "bind" || pattern.kind === "any") return;
  const coverage = new Coverage(context.solver.fuel);
  coverage.add(pattern);
  const missing = coverage.missing();
  if (missing.length > 0) context.error(refutablePattern(span, missing));
}

// Which values a list of patterns leaves unmatched, by Maranget's method ("Warnings for pattern
// matching", 2007): split the rows by the outermost form in their first column, and go on with each.

/** An outermost form: a constructor, a literal, a tuple, the empty list and so on. */
interface Form {
  readonly key: string;
  readonly arity: number;
  /** Every form of its type, unless there are endlessly many. */
  readonly family: () => readonly Form[] | undefined;
  readonly show: (parts: readonly string[]) => string;
}

/** A pattern without its names; `undefined` matches anything. */
type Shape = { readonly form: Form; readonly parts: readonly Shape[] } | undefined;
type Row = readonly Shape[];

const MAX_EXAMPLES = 8;

class Coverage {
  private readonly rows: Row[] = [];

  constructor(private readonly fuel: Fuel) {}

  add(pattern: TypedPattern): void {
    this.rows.push([shapeOf(pattern)]);
  }

  /** Some values, written as patterns, that `within` matches and no added pattern does. */
  missing(within: TypedPattern = { kind: "any" }): string[] {
    return this.unmatched(this.rows, [shapeOf(within)]).map(([example]) => example!);
  }

  private unmatched(rows: readonly Row[], candidate: Row): string[][] {
    this.fuel.spend((1 + rows.length) * (1 + (candidate.length >> 2)));
    if (rows.length === 0) return [candidate.map(showShape)];
    if (rows.some((row) => row.every((shape) => !shape))) return [];
    const [first, ...rest] = candidate;
    if (first) return this.unmatchedWith(first.form, rows, candidate);

    const present = new Map(
      rows.flatMap(([shape]) => (shape ? [[shape.form.key, shape.form]] : [])),
    );
    const family = [...present.values()][0]?.family();
    this.fuel.spend(family?.length ?? 0);
    const absent = family?.filter(({ key }) => !present.has(key));
    if (family && absent?.length === 0) {
      const examples: string[][] = [];
      for (const form of family) {
        if (examples.length < MAX_EXAMPLES)
          examples.push(...this.unmatchedWith(form, rows, candidate));
      }
      return examples;
    }
    const general = rows.filter(([shape]) => !shape).map((row) => row.slice(1));
    const heads = absent?.map((form) => form.show(new Array<string>(form.arity).fill("_"))) ?? [
      "_",
    ];
    const [tail] = this.unmatched(general, rest);
    return tail ? heads.map((head) => [head, ...tail]) : [];
  }

  private unmatchedWith(form: Form, rows: readonly Row[], candidate: Row): string[][] {
    this.fuel.spend(rows.length >> 3);
    const matching = rows.filter(([shape]) => !shape || shape.form.key === form.key);
    this.fuel.spend(((1 + matching.length) * form.arity) >> 2);
    // A part that no pattern looks at, like most fields of a wide record, needs no column.
    const indexes = Array.from({ length: form.arity }, (_, index) => index);
    const tested = indexes.filter(
      (index) => candidate[0]?.parts[index] ?? matching.some(([shape]) => shape?.parts[index]),
    );
    const opened = ([shape, ...rest]: Row): Row => [
      ...tested.map((index) => shape?.parts[index]),
      ...rest,
    ];
    return this.unmatched(matching.map(opened), opened(candidate)).map((example) => {
      const parts = indexes.map(() => "_");
      tested.forEach((index, column) => (parts[index] = example[column]!));
      return [form.show(parts), ...example.slice(tested.length)];
    });
  }
}

function showShape(shape: Shape): string {
  return shape ? shape.form.show(shape.parts.map(showShape)) : "_";
}

const EMPTY_LIST: Form = {
  key: "[]",
  arity: 0,
  family: () => [EMPTY_LIST, CONS],
  show: () => "[]",
};
const CONS: Form = {
  key: "::",
  arity: 2,
  family: EMPTY_LIST.family,
  show: ([head, tail]) => {
    if (tail === "_") return `[${head}, ...rest]`;
    return tail === "[]" ? `[${head}]` : `[${head}, ${tail!.slice(1)}`;
  },
};

function literalForm(value: number | string | boolean): Form {
  const key = JSON.stringify(value);
  const family = (): Form[] | undefined =>
    typeof value === "boolean" ? [literalForm(true), literalForm(false)] : undefined;
  return { key, arity: 0, family, show: () => key };
}

function constructorForm({
  name,
  fields,
  owner,
}: Extract<TypedPattern, { kind: "constructor" }>["constructor"]): Form {
  return {
    key: name,
    arity: fields.length,
    family: () => owner.constructors.map(constructorForm),
    show: (parts) => (parts.length > 0 ? `${name}(${parts.join(", ")})` : name),
  };
}

function soleForm(arity: number, show: Form["show"]): Form {
  const form: Form = { key: "", arity, family: () => [form], show };
  return form;
}

function shapeOf(pattern: TypedPattern): Shape {
  switch (pattern.kind) {
    case "any":
    case "bind":
      return undefined;
    case "literal":
      return { form: literalForm(pattern.value), parts: [] };
    case "constructor":
      return { form: constructorForm(pattern.constructor), parts: pattern.arguments.map(shapeOf) };
    case "tuple": {
      const form = soleForm(pattern.elements.length, (parts) => `(${parts.join(", ")})`);
      return { form, parts: pattern.elements.map(shapeOf) };
    }
    case "list":
      return pattern.elements.reduceRight<Shape>(
        (tail, element) => ({ form: CONS, parts: [shapeOf(element), tail] }),
        pattern.rest ? shapeOf(pattern.rest) : { form: EMPTY_LIST, parts: [] },
      );
    case "record":
      return recordPatternShape(pattern);
  }
}

function recordPatternShape(pattern: Extract<TypedPattern, { kind: "record" }>): Shape {
  const type = expand(pattern.type);
  const names = [
    ...(type.kind === "record" ? recordShape(type).fields : pattern.fields).keys(),
  ].sort();
  const form = soleForm(names.length, (parts) => {
    const shown = parts.flatMap((part, index) =>
      part === "_" ? [] : [`${names[index]}: ${part}`],
    );
    return `{${[...shown, ...(shown.length < names.length ? ["..."] : [])].join(", ")}}`;
  });
  return { form, parts: names.map((name) => shapeOf(pattern.fields.get(name) ?? { kind: "any" })) };
}

import type { Diagnostic, Label } from "../../../support/diagnostic.js";
import type { Span } from "../../../support/source.js";
import { count, listNames, nearestName } from "../../../support/words.js";
import { OPTION, RESULT } from "../builtin-types.js";
import { TypePrinter } from "../show-type.js";
import type { Instance } from "../solve/schemes.js";
import { Trait, type TraitMismatch } from "../solve/traits.js";
import type { Mismatch } from "../solve/unify.js";
import { expand, wrapperOf } from "../type-structure.js";
import { FLOAT, INT, STRING, UNIT, type Type } from "../types.js";

/** A diagnostic, before whoever found it has said whether it is an error. */
export type Mistake = Omit<Diagnostic, "severity">;

/** A type that an expression must have, and the place that says so. */
export interface Expectation {
  readonly type: Type;
  readonly because?: Label;
  readonly help?: string;
}

/** For the label of an `Expectation`. */
export const BECAUSE = {
  firstElement: "all elements have the type of the first",
  declaredType: "the declared type",
  thenBranch: "the `then` branch has the type that is expected",
  firstArm: "the first arm has the type that is expected",
  declaredResult: "the declared result",
  toolTypes: "a tool's parameters and result must have a form in JSON",
  fieldType: "the field's type",
};

/** Advice for a mismatch, where its place says more than its types do. */
export const HELP = {
  blockResult: "a block's value is its last expression; add one at the end",
  condition: 'only a `bool` is a condition: compare the value, as in `n != 0` or `s != ""`',
  pipedValue: "mark the place of the piped value with `_`, as in `xs |> map(f, _)`",
  negation: "`not` binds tightly: to negate a comparison, write `not (a == b)`",
  prepending: "`::` puts one element before a list; `++` joins two lists",
  update: "an update keeps the type of the record; to change it, write a new record",
  testResult: "a test ends with the condition that must hold, such as `double(2) == 4`",
};

type Wording = Pick<Diagnostic, "message" | "label" | "note" | "help">;

export function describeMismatch(
  mismatch: Mismatch,
  actual: Type,
  expected: Expectation,
  span: Span,
): Mistake {
  const wording = word(mismatch, actual, expected.type);
  return {
    code: "type-mismatch",
    span,
    ...wording,
    help: expected.help ?? wording.help,
    related: expected.because && [expected.because],
  };
}

function word(mismatch: Mismatch, actual: Type, expected: Type): Wording {
  const printer = new TypePrinter();
  const found = printer.show(actual);
  const wanted = printer.show(expected);
  const label = `this is \`${found}\``;
  const message = `expected \`${wanted}\`, found \`${found}\``;
  const place = mismatch.field === undefined ? "" : ` in the field \`${mismatch.field}\``;
  switch (mismatch.kind) {
    case "infinite":
      return {
        message: "this value's type would have to contain itself",
        label: `\`${found}\` is used as \`${wanted}\``,
        help: "check the order of the arguments, or declare a recursive type with `type`",
      };
    case "defaults":
      return {
        message: `this record leaves out \`${mismatch.name}\`, and is used as two types with different defaults for it`,
        help: `write \`${mismatch.name}: …\` in the record, or make a record for each type`,
      };
    case "fields":
      return { label, ...describeFields(mismatch.missing, mismatch.extra, wanted) };
    case "trait":
      if (mismatch.trait & Trait.IntegerLiteral) {
        const note = place ? `they differ${place}` : rigidNote(mismatch.type);
        return { message, label, note, help: conversionHelp(actual, expected) };
      }
      return { label, ...describeTrait(mismatch) };
    case "types": {
      const inner = [printer.show(mismatch.expected), printer.show(mismatch.actual)];
      const isWhole =
        (inner[0] === wanted && inner[1] === found) || expand(actual) === mismatch.actual;
      const note =
        sameNameNote(mismatch.actual, mismatch.expected) ??
        rigidNote(mismatch.expected) ??
        rigidNote(mismatch.actual) ??
        (isWhole ? undefined : `\`${inner[0]}\` and \`${inner[1]}\` differ${place}`);
      return { message, label, note, help: conversionHelp(actual, expected) };
    }
  }
}

export function describeFields(
  missing: readonly string[],
  extra: readonly string[],
  expected: string,
): Wording {
  const fields = (names: readonly string[]): string =>
    `${names.length === 1 ? "field" : "fields"} ${listNames(names)}`;
  if (extra.length === 0) {
    return { message: `this record lacks the ${fields(missing)} of \`${expected}\`` };
  }
  const intended = nearestName(extra[0]!, missing);
  return {
    message: `\`${expected}\` has no ${fields(extra)}`,
    note: missing.length > 0 && !intended ? `it also needs the ${fields(missing)}` : undefined,
    help: intended
      ? `did you mean \`${intended}\`?`
      : "a record type that ends in `...`, such as `{name: string, ...}`, accepts more fields",
  };
}

export function describeTrait({ trait, type, part }: TraitMismatch): Wording {
  const found = `\`${new TypePrinter().show(type)}\``;
  if (trait & Trait.Number) return { message: `expected a number, found ${found}` };
  if (trait & Trait.Ordered) return { message: `expected a number or a string, found ${found}` };
  if (trait & Trait.Joinable) return { message: `expected a list or a string, found ${found}` };
  if (trait & Trait.Schema)
    return { message: `${found} has no JSON Schema`, ...schemaAdvice(part!) };
  const what = expand(type).kind === "function" ? "is a function" : "holds a function";
  if (trait & Trait.Equatable) return { message: `${found} ${what}, so it can't be compared` };
  if (trait & Trait.Data) return { message: `${found} ${what}, so it can't leave the script` };
  return { message: `a literal can't have the type ${found}`, note: rigidNote(type) };
}

function schemaAdvice(part: Type): Pick<Wording, "note" | "help"> {
  const shown = `\`${new TypePrinter().show(part)}\``;
  if (part.kind === "function") return { note: `JSON can't hold a function, such as ${shown}.` };
  if (part.kind === "primitive") {
    return {
      note: `JSON can't hold ${shown}.`,
      help: "use a `string`, with `toBase64` and `fromBase64`",
    };
  }
  return {
    note: `the keys of a JSON object are strings, unlike those of ${shown}.`,
    help: "use a list of pairs",
  };
}

function rigidNote(type: Type): string | undefined {
  const variable = expand(type);
  if (variable.kind !== "variable" || !variable.rigid || !variable.name) return undefined;
  return `\`${variable.name}\` is a type variable: the caller chooses it, so it may be any type`;
}

function sameNameNote(a: Type, b: Type): string | undefined {
  if (a.kind !== "named" || b.kind !== "named") return undefined;
  const { name, module } = a.definition;
  if (name !== b.definition.name) return undefined;
  return `\`${module}\` and \`${b.definition.module}\` each declare their own \`${name}\``;
}

function isInteger(type: Type): boolean {
  return type === INT || (type.kind === "variable" && (type.traits & Trait.IntegerLiteral) !== 0);
}

/** How to turn what was found into what is wanted, for the usual slips. */
export function conversionHelp(actualType: Type, expectedType: Type): string | undefined {
  const actual = expand(actualType);
  const expected = expand(expectedType);
  if (actual === INT && expected === FLOAT) return "convert it with `intToFloat(…)`";
  if (actual === FLOAT && expected === INT) return "convert it with `floatToInt(…)`";
  if (actual === STRING && (isInteger(expected) || expected === FLOAT)) {
    return "`stringToInt` and `stringToFloat` in `std/string` read a number from text";
  }
  if (actual.kind === "function") return functionHelp(actual.parameters, expected);

  if (wrapperOf(actual) && !wrapperOf(expected))
    return "take the value out with `match`, or with `?`";
  if (wrapperOf(expected) === OPTION && !wrapperOf(actual)) return "wrap it: `Some(…)`";
  if (wrapperOf(expected) === RESULT && !wrapperOf(actual)) return "wrap it: `Ok(…)`";
  if (expected === STRING && actual !== UNIT) return 'turn it into text with `show(…)` or `"${…}"`';
  if (expected === UNIT) return "to ignore the value, write `let _ = …`";
  return undefined;
}

function functionHelp(parameters: readonly Type[], expected: Type): string | undefined {
  if (expected.kind !== "function") return "it is a function: call it with `(…)`";
  if (expected.parameters.length === parameters.length) return undefined;
  return (
    `the function must take ${count(expected.parameters.length, "argument")}: ` +
    "`\\a b. …` takes two at once, and `\\a. \\b. …` takes them one at a time"
  );
}

export function unfitUse({ name, span }: Instance, mismatch: TraitMismatch): Mistake {
  const label = `in this use of \`${name}\``;
  return { code: "type-mismatch", span, label, ...describeTrait(mismatch) };
}

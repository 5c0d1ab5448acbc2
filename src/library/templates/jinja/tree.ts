import type { Work } from "../../../support/work.js";
import { fail, present, unsupported, type Datum, type Fields } from "../values.js";

/** A filter, a test, a method or a function. The first three get their subject first. */
export interface Builtin {
  /** The names of the parameters after the subject. Absent if it takes any arguments. */
  readonly parameters?: readonly string[];
  /** It may be given a missing subject. */
  readonly acceptsMissing?: boolean;
  readonly run: (call: Call) => Datum;
}

export interface Call {
  readonly subject: Datum;
  /** In the order of `parameters`; `undefined` where left out. */
  readonly args: readonly (Datum | undefined)[];
  readonly keywords: Fields;
  readonly work: Work;
}

export interface Application {
  readonly name: string;
  readonly builtin: Builtin;
  readonly args: readonly JinjaExpression[];
  readonly keywords: readonly (readonly [string, JinjaExpression])[];
}

export type JinjaExpression =
  | { readonly kind: "literal"; readonly value: Datum }
  | { readonly kind: "name"; readonly name: string }
  | { readonly kind: "list" | "tuple"; readonly items: readonly JinjaExpression[] }
  | {
      readonly kind: "dict";
      readonly entries: readonly (readonly [JinjaExpression, JinjaExpression])[];
    }
  | { readonly kind: "member"; readonly owner: JinjaExpression; readonly key: JinjaExpression }
  | {
      readonly kind: "slice";
      readonly owner: JinjaExpression;
      readonly bounds: readonly JinjaExpression[];
    }
  | ({ readonly kind: "apply"; readonly subject: JinjaExpression } & Application)
  | { readonly kind: "unary"; readonly operator: string; readonly operand: JinjaExpression }
  | {
      readonly kind: "binary";
      readonly operator: string;
      readonly left: JinjaExpression;
      readonly right: JinjaExpression;
    }
  | {
      readonly kind: "compare";
      readonly first: JinjaExpression;
      readonly rest: readonly (readonly [string, JinjaExpression])[];
    }
  | {
      readonly kind: "conditional";
      readonly condition: JinjaExpression;
      readonly then: JinjaExpression;
      readonly otherwise: JinjaExpression;
    };

/** What a value is assigned to: a name, several to unpack into, or a namespace's field. */
export type JinjaTarget =
  string | JinjaTarget[] | { readonly namespace: string; readonly field: string };

interface IfBranch {
  readonly at: number;
  readonly condition: JinjaExpression;
  readonly body: JinjaStatement[];
}

export type JinjaStatement = { readonly at: number } & (
  | { readonly kind: "text"; readonly text: string }
  | { readonly kind: "output"; readonly value: JinjaExpression }
  | { readonly kind: "if"; readonly branches: IfBranch[]; readonly otherwise: JinjaStatement[] }
  | {
      readonly kind: "for";
      readonly target: JinjaTarget;
      readonly items: JinjaExpression;
      readonly condition: JinjaExpression | undefined;
      readonly body: JinjaStatement[];
      readonly otherwise: JinjaStatement[];
    }
  | { readonly kind: "set"; readonly target: JinjaTarget; readonly value: JinjaExpression }
  | {
      readonly kind: "with";
      readonly bindings: readonly (readonly [JinjaTarget, JinjaExpression])[];
      readonly body: JinjaStatement[];
    }
  /** `{% set x %}` and `{% filter %}`: without a target, the text is written. */
  | {
      readonly kind: "capture";
      readonly target: JinjaTarget | undefined;
      readonly filters: readonly Application[];
      readonly body: JinjaStatement[];
    }
);

export type Builtins = Readonly<Record<string, Builtin>>;

/** `parameters` are names with spaces between. */
export function builtin(parameters: string, run: Builtin["run"]): Builtin {
  return { parameters: parameters.split(" ").filter(Boolean), run };
}

export function required(argument: Datum | undefined): Datum {
  return argument === undefined ? fail("an argument is missing") : argument;
}

/** Puts named arguments in their places, and calls. */
export function callBuiltin(
  { name, builtin }: { readonly name: string; readonly builtin: Builtin },
  subject: Datum,
  positional: readonly Datum[],
  keywords: Fields,
  work: Work,
): Datum {
  const { parameters, acceptsMissing, run } = builtin;
  const args: (Datum | undefined)[] = [...positional];
  work.step();
  if (!acceptsMissing) present(subject);
  if (parameters) {
    if (args.length > parameters.length)
      unsupported(`argument ${parameters.length + 1} of \`${name}\``);
    for (const [keyword, value] of keywords) {
      if (!parameters.includes(keyword)) unsupported(`the argument \`${keyword}\` of \`${name}\``);
      args[parameters.indexOf(keyword)] = value;
    }
  }
  return run({ subject, args, keywords, work });
}

import type { Work } from "../../../support/work.js";
import type { Fields, Value } from "../values.js";

/** A filter, a test, a method or a function. The first three get their subject first. */
export interface Builtin {
  /** The names of the parameters after the subject. Absent if it takes any arguments. */
  readonly parameters?: readonly string[];
  /** It may be given a missing subject. */
  readonly acceptsMissing?: boolean;
  readonly run: (call: Call) => Value;
}

export interface Call {
  readonly subject: Value;
  /** In the order of `parameters`; `undefined` where left out. */
  readonly args: readonly (Value | undefined)[];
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
  | { readonly kind: "literal"; readonly value: Value }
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
export type Target = string | Target[] | { readonly namespace: string; readonly field: string };

export interface Branch {
  readonly at: number;
  readonly condition: JinjaExpression;
  readonly body: JinjaStatement[];
}

export type JinjaStatement = { readonly at: number } & (
  | { readonly kind: "text"; readonly text: string }
  | { readonly kind: "output"; readonly value: JinjaExpression }
  | { readonly kind: "if"; readonly branches: Branch[]; readonly otherwise: JinjaStatement[] }
  | {
      readonly kind: "for";
      readonly target: Target;
      readonly items: JinjaExpression;
      readonly condition: JinjaExpression | undefined;
      readonly body: JinjaStatement[];
      readonly otherwise: JinjaStatement[];
    }
  | { readonly kind: "set"; readonly target: Target; readonly value: JinjaExpression }
  | {
      readonly kind: "with";
      readonly bindings: readonly (readonly [Target, JinjaExpression])[];
      readonly body: JinjaStatement[];
    }
  /** `{% set x %}` and `{% filter %}`: without a target, the text is written. */
  | {
      readonly kind: "capture";
      readonly target: Target | undefined;
      readonly filters: readonly Application[];
      readonly body: JinjaStatement[];
    }
);

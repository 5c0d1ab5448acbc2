import type { Work } from "../../support/work.js";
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
  readonly args: readonly Expression[];
  readonly keywords: readonly (readonly [string, Expression])[];
}

export type Expression =
  | { readonly kind: "literal"; readonly value: Value }
  | { readonly kind: "name"; readonly name: string }
  | { readonly kind: "list" | "tuple"; readonly items: readonly Expression[] }
  | { readonly kind: "dict"; readonly entries: readonly (readonly [Expression, Expression])[] }
  | { readonly kind: "member"; readonly owner: Expression; readonly key: Expression }
  | { readonly kind: "slice"; readonly owner: Expression; readonly bounds: readonly Expression[] }
  | ({ readonly kind: "apply"; readonly subject: Expression } & Application)
  | { readonly kind: "unary"; readonly operator: string; readonly operand: Expression }
  | {
      readonly kind: "binary";
      readonly operator: string;
      readonly left: Expression;
      readonly right: Expression;
    }
  | {
      readonly kind: "compare";
      readonly first: Expression;
      readonly rest: readonly (readonly [string, Expression])[];
    }
  | {
      readonly kind: "conditional";
      readonly condition: Expression;
      readonly then: Expression;
      readonly otherwise: Expression;
    };

/** What a value is assigned to: a name, several to unpack into, or a namespace's field. */
export type Target = string | Target[] | { readonly namespace: string; readonly field: string };

export interface Branch {
  readonly at: number;
  readonly condition: Expression;
  readonly body: Statement[];
}

export type Statement = { readonly at: number } & (
  | { readonly kind: "text"; readonly text: string }
  | { readonly kind: "output"; readonly value: Expression }
  | { readonly kind: "if"; readonly branches: Branch[]; readonly otherwise: Statement[] }
  | {
      readonly kind: "for";
      readonly target: Target;
      readonly items: Expression;
      readonly condition: Expression | undefined;
      readonly body: Statement[];
      readonly otherwise: Statement[];
    }
  | { readonly kind: "set"; readonly target: Target; readonly value: Expression }
  | {
      readonly kind: "with";
      readonly bindings: readonly (readonly [Target, Expression])[];
      readonly body: Statement[];
    }
  /** `{% set x %}` and `{% filter %}`: without a target, the text is written. */
  | {
      readonly kind: "capture";
      readonly target: Target | undefined;
      readonly filters: readonly Application[];
      readonly body: Statement[];
    }
);

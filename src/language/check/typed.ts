/**
 * The checked program: a small tree in which every name is resolved and every expression has a
 * type. Pipes, `let … in`, omitted fields and the assertions of tests are spelled out.
 *
 * Values carry no types (`5` and `5.0` are one number), yet `show`, `/` and the conversion of
 * values for the host depend on them. So a generic binding lists the type variables that it needs
 * while running, as `typeParameters`, and each use of it supplies `typeArguments`. Such a binding
 * is always a function or another name, so it may be evaluated afresh for each use.
 *
 * A type in the tree may mention the `typeParameters` of enclosing bindings. Any other variable
 * was never determined: it is `int` in arithmetic, and no value of it needs its type to be shown.
 */
import type { Span } from "../../support/source.js";
import type { AIMode } from "../../support/standard-effects.js";
import type { BinaryOperator } from "../syntax/ast.js";
import type {
  Constructor,
  EffectVariable,
  FunctionType,
  Inclusion,
  Type,
  TypeVariable,
} from "./types.js";

/** A type that each use of a name copies, with fresh variables in place of `variables`. */
export interface Scheme {
  readonly type: Type;
  readonly variables: readonly (TypeVariable | EffectVariable)[];
  /** What was learnt of the effect variables; each copy has to obey it too. */
  readonly inclusions: readonly Inclusion[];
  /** Whether `type` mentions `AI` in the mode `callers`. */
  readonly takesCallersMode?: boolean;
}

export type Binding = Local | Global;

interface BindingBase {
  readonly name: string;
  readonly span: Span;
  scheme: Scheme;
  typeParameters: readonly TypeVariable[];
}

export interface Local extends BindingBase {
  readonly kind: "local";
}

export interface Global extends BindingBase {
  readonly kind: "global";
  /** The id of its module. */
  readonly module: string;
  readonly doc?: string;
  /** As declared, for a function; empty otherwise. */
  readonly parameters: readonly { readonly name: string; readonly doc?: string }[];
  definition: GlobalDefinition;
}

export type GlobalDefinition =
  /** A `function` expression, or a pure value that is computed at most once in a run. */
  | { readonly kind: "expression"; readonly value: Expr }
  /** An `extern func` of the standard library with no `!`. `key` is like `std/string.trim`. */
  | { readonly kind: "native"; readonly key: string; readonly type: FunctionType }
  /** Any other `extern func`: calling it suspends the script until the gate has answered. */
  | { readonly kind: "operation"; readonly key: string; readonly type: FunctionType };

export interface FunctionDefinition {
  /** For stack traces. A lambda has the name that it is bound to, if any. */
  readonly name?: string;
  /** At least one. */
  readonly parameters: readonly Local[];
  readonly body: Expr;
  /** The mode of model calls while it runs. Without one, that of its caller holds. */
  mode?: AIMode;
  readonly limits: readonly EffectLimit[];
  readonly contract?: Contract;
}

/** `@limit=N` */
export interface EffectLimit {
  readonly effect: string;
  readonly count: number;
  readonly span: Span;
}

/** Evaluated only when contracts are on. Each expression gives `()` or reaches a `fail`. */
export interface Contract {
  readonly requires: readonly Expr[];
  /** They see `result`, also when the function returns through `?`. */
  readonly ensures: readonly Expr[];
  readonly result: Local;
}

/** `null` is `()`. */
export type LiteralValue = number | string | boolean | null;

export type Operator = Exclude<BinaryOperator, "|>">;

export type Expr = { readonly span: Span; readonly type: Type } & (
  | { readonly kind: "literal"; readonly value: LiteralValue }
  /** In the REPL: what an earlier input computed, with the same executable. */
  | { readonly kind: "computed"; readonly value: unknown }
  /** A field's default. Many records share it, other defaults too, so a walk must not go into it. */
  | { readonly kind: "default"; readonly value: Expr }
  /** Each part is converted as by `show`. */
  | { readonly kind: "interpolation"; readonly parts: readonly Expr[] }
  | { readonly kind: "variable"; readonly binding: Binding; typeArguments: readonly Type[] }
  /** A value if the constructor has no fields, else a function. */
  | { readonly kind: "constructor"; readonly constructor: Constructor }
  | { readonly kind: "tuple"; readonly elements: readonly Expr[] }
  | { readonly kind: "list"; readonly elements: readonly Expr[] }
  /** All of its fields, to be evaluated in this order. */
  | { readonly kind: "record"; readonly fields: FieldExpr[] }
  /** The record has these fields already, with the same types. */
  | { readonly kind: "update"; readonly record: Expr; readonly fields: readonly FieldExpr[] }
  /** A record whose type is closed has exactly the fields of that type. */
  | { readonly kind: "field"; readonly record: Expr; readonly name: string }
  /** There are as many arguments as parameters, and so at least one. */
  | { readonly kind: "call"; readonly callee: Expr; readonly arguments: readonly Expr[] }
  | { readonly kind: "function"; readonly definition: FunctionDefinition }
  | { readonly kind: "unary"; readonly operator: "-" | "not"; readonly operand: Expr }
  | {
      readonly kind: "binary";
      readonly operator: Operator;
      readonly operatorSpan: Span;
      readonly left: Expr;
      readonly right: Expr;
    }
  /** Unwraps `Ok` or `Some`, or returns the operand from the enclosing function. */
  | { readonly kind: "try"; readonly operand: Expr }
  | { readonly kind: "if"; readonly condition: Expr; readonly then: Expr; readonly else: Expr }
  /** Some arm always matches. */
  | { readonly kind: "match"; readonly subject: Expr; readonly arms: readonly TypedArm[] }
  | {
      readonly kind: "block";
      readonly statements: readonly TypedStatement[];
      readonly result: Expr;
    }
  /** Ends the run with a `ScriptError`. */
  | { readonly kind: "fail"; readonly message: Expr }
);

export type ExprOf<Kind extends Expr["kind"]> = Extract<Expr, { kind: Kind }>;

export interface FieldExpr {
  readonly name: string;
  readonly value: Expr;
}

export interface TypedArm {
  readonly pattern: TypedPattern;
  readonly guard?: Expr;
  readonly body: Expr;
}

export type TypedStatement =
  /** When `recursive`, `value` is a `function` expression that may mention `binding`. */
  | {
      readonly kind: "let";
      readonly binding: Local;
      readonly value: Expr;
      readonly recursive: boolean;
    }
  /** The pattern always matches. */
  | { readonly kind: "destructure"; readonly pattern: TypedPattern; readonly value: Expr }
  | { readonly kind: "discard"; readonly value: Expr };

export type TypedPattern =
  | { readonly kind: "any" }
  | { readonly kind: "bind"; readonly binding: Local }
  | { readonly kind: "literal"; readonly value: number | string | boolean }
  | {
      readonly kind: "constructor";
      readonly constructor: Constructor;
      readonly arguments: readonly TypedPattern[];
    }
  | { readonly kind: "tuple"; readonly elements: readonly TypedPattern[] }
  /** Without `rest`, the list has exactly these elements. */
  | {
      readonly kind: "list";
      readonly elements: readonly TypedPattern[];
      readonly rest?: TypedPattern;
    }
  /** Some of the fields of a record of type `type`. */
  | {
      readonly kind: "record";
      readonly fields: ReadonlyMap<string, TypedPattern>;
      readonly type: Type;
    };

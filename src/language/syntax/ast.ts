/**
 * The syntax tree. It keeps what was written: pipes, interpolation and `let … in` are nodes of
 * their own, and the checker gives them meaning. Where the text could not be parsed, an `error`
 * node stands in, and the checker says nothing more about it.
 */
import type { Span } from "../../support/source.js";

interface Node {
  readonly span: Span;
}

interface Documented {
  /** The `--- ` lines above the node, joined with line ends. */
  readonly doc?: string;
}

interface Annotated {
  readonly annotations?: readonly Annotation[];
}

/** `@route("GET", path: "/")`. It has no meaning, and is not checked. */
export interface Annotation extends Node {
  readonly name: Name;
  readonly arguments: readonly { readonly key?: Name; readonly value: Expression }[];
}

export interface Name extends Node {
  readonly text: string;
}

/** `name`, or `Alias.name` through an imported module. */
export interface QualifiedName extends Name {
  readonly qualifier?: Name;
}

export interface Module extends Node {
  /** The path after `module`. */
  readonly name?: Name;
  readonly imports: readonly Import[];
  readonly declarations: readonly Declaration[];
  /** Every comment, doc comments included, in order. */
  readonly comments: readonly Span[];
}

export interface Import extends Node {
  /** As written: `std/list`, `./orders`, `pkg/groq/models`. */
  readonly path: Name;
  readonly alias?: Name;
  /** Absent when there is no parenthesised list. */
  readonly names?: readonly ImportedName[];
}

export interface ImportedName {
  readonly name: Name;
  readonly alias?: Name;
}

// Declarations

export type Declaration =
  FunctionDeclaration | TypeDeclaration | LetDeclaration | TestDeclaration | BrokenDeclaration;

export interface FunctionDeclaration extends Node, Documented, Annotated, WrittenSignature {
  readonly kind: "function";
  readonly name: Name;
  readonly exported: boolean;
  readonly pure: boolean;
  readonly typeParameters: readonly Name[];
  readonly requires: readonly Expression[];
  readonly ensures: readonly Expression[];
  readonly examples: readonly Example[];
  /** Absent for an `extern func`, which the runtime implements. */
  readonly body?: Expression;
}

export interface WrittenSignature {
  /** Empty for `f()` and for `\(). e`. */
  readonly parameters: readonly Parameter[];
  readonly result?: TypeExpression;
  readonly effects?: EffectRow;
}

export interface Parameter extends Node, Documented {
  /** Usually a name; also `_`, `()` or a tuple. */
  readonly pattern: Pattern;
  readonly type?: TypeExpression;
}

/** One entry of `tests […]`. With several parameters, `input` is a tuple of the arguments. */
export interface Example extends Node {
  readonly input: Expression;
  readonly expected: Expression;
}

export interface TypeDeclaration extends Node, Documented, Annotated {
  readonly kind: "type";
  readonly name: Name;
  readonly exported: boolean;
  readonly parameters: readonly Name[];
  /**
   * `type A = B`, with one bare name and no bar, is parsed as an alias. The checker reads it as a
   * variant with one constructor when `B` names no other type.
   */
  readonly definition:
    | { readonly kind: "alias"; readonly type: TypeExpression }
    | { readonly kind: "variant"; readonly constructors: readonly ConstructorDeclaration[] };
  /** The names after `deriving`, which have no meaning. */
  readonly deriving?: readonly Name[];
}

export interface ConstructorDeclaration extends Node, Documented {
  readonly name: Name;
  readonly fields: readonly VariantField[];
}

export interface VariantField extends Documented {
  readonly name?: Name;
  readonly type: TypeExpression;
}

export interface LetDeclaration extends Node, Documented, Annotated {
  readonly kind: "let";
  readonly name: Name;
  readonly exported: boolean;
  readonly type?: TypeExpression;
  readonly value: Expression;
}

export interface TestDeclaration extends Node {
  readonly kind: "test";
  readonly name: string;
  readonly body: Expression;
}

/** A declaration whose head could not be parsed. Uses of its name raise no further errors. */
interface BrokenDeclaration extends Node {
  readonly kind: "error";
  readonly name?: Name;
}

// Types

export type TypeExpression = Node &
  (
    | {
        /** `int`, `a`, `Option[a]`, `M.Tree` */
        readonly kind: "name";
        readonly name: QualifiedName;
        readonly arguments: readonly TypeExpression[];
      }
    | { readonly kind: "list"; readonly element: TypeExpression }
    /** No elements for `()`, and never exactly one. */
    | { readonly kind: "tuple"; readonly elements: readonly TypeExpression[] }
    | {
        readonly kind: "record";
        readonly fields: readonly FieldDeclaration[];
        /** The `r` of `{a: int | r}`, or `"open"` for `{a: int, ...}`. */
        readonly rest?: Name | "open";
      }
    | {
        /** `(a, b) -> c` has two parameters, `((a, b)) -> c` one, `() -> c` none. */
        readonly kind: "function";
        readonly parameters: readonly TypeExpression[];
        readonly result: TypeExpression;
        readonly effects?: EffectRow;
      }
    /** Only as a type argument: `Tool[! {IO}]`. */
    | { readonly kind: "effects"; readonly effects: EffectRow }
    | { readonly kind: "error" }
  );

export interface FieldDeclaration extends Node, Documented {
  readonly name: Name;
  readonly type: TypeExpression;
  readonly default?: Expression;
}

/** `! {IO, AI[mode=fixed] @limit=3 | e}`. A lower-case entry is a variable, after `,` or `|`. */
export interface EffectRow extends Node {
  readonly entries: readonly EffectEntry[];
}

export interface EffectEntry extends Node {
  readonly name: Name;
  /** `[mode=replay-only]` */
  readonly options: readonly { readonly key: Name; readonly value: Name }[];
  /** `@limit=3` */
  readonly bounds: readonly { readonly key: Name; readonly value: number }[];
}

// Expressions

export type BinaryOperator =
  | "|>"
  | "||"
  | "&&"
  | "=="
  | "!="
  | "<"
  | "<="
  | ">"
  | ">="
  | "::"
  | "++"
  | "+"
  | "-"
  | "*"
  | "/"
  | "%";

export type Literal =
  | { readonly kind: "int"; readonly value: number }
  | { readonly kind: "float"; readonly value: number }
  | { readonly kind: "string"; readonly value: string }
  | { readonly kind: "bool"; readonly value: boolean };

export type Expression = Node &
  (
    | Literal
    /** A string with at least one `${…}`. Escapes and indentation are already dealt with. */
    | { readonly kind: "interpolation"; readonly parts: readonly (string | Expression)[] }
    /** A variable, function or constructor. `S.trim` is a `field` of the name `S`. */
    | { readonly kind: "name"; readonly text: string }
    /** `_`, which has a meaning only as an argument on the right of `|>`. */
    | { readonly kind: "placeholder" }
    /** No elements for `()`, and never exactly one. */
    | { readonly kind: "tuple"; readonly elements: readonly Expression[] }
    | { readonly kind: "list"; readonly elements: readonly Expression[] }
    | { readonly kind: "record"; readonly fields: readonly FieldValue[] }
    | {
        readonly kind: "update";
        readonly record: Expression;
        readonly fields: readonly FieldValue[];
      }
    | { readonly kind: "field"; readonly record: Expression; readonly name: Name }
    | {
        readonly kind: "call";
        readonly callee: Expression;
        readonly arguments: readonly Expression[];
      }
    | {
        /** `extract[Invoice]` */
        readonly kind: "instantiate";
        readonly target: Expression;
        readonly arguments: readonly TypeExpression[];
      }
    /** `!` and `not` are both `not`. */
    | { readonly kind: "unary"; readonly operator: "-" | "not"; readonly operand: Expression }
    | {
        readonly kind: "binary";
        readonly operator: BinaryOperator;
        readonly operatorSpan: Span;
        readonly left: Expression;
        readonly right: Expression;
      }
    /** `operand?` */
    | { readonly kind: "try"; readonly operand: Expression }
    | {
        readonly kind: "if";
        readonly condition: Expression;
        readonly then: Expression;
        readonly else: Expression;
      }
    | { readonly kind: "match"; readonly subject: Expression; readonly arms: readonly Arm[] }
    | ({ readonly kind: "lambda"; readonly body: Expression } & WrittenSignature)
    /** Its value is that of its last statement, with or without a `;`, or `()` if that is a `let`. */
    | { readonly kind: "block"; readonly statements: readonly Statement[] }
    /** `let a = 1 in let b = 2 in body`: a run of bindings is one node, however long. */
    | { readonly kind: "letIn"; readonly bindings: readonly Let[]; readonly body: Expression }
    | { readonly kind: "error" }
  );

export type Statement = Let | Expression;

export interface Let extends Node {
  readonly kind: "let";
  /** `letrec` */
  readonly recursive: boolean;
  readonly pattern: Pattern;
  readonly type?: TypeExpression;
  readonly value: Expression;
}

export interface FieldValue {
  readonly name: Name;
  readonly value: Expression;
}

export interface Arm extends Node {
  readonly pattern: Pattern;
  readonly guard?: Expression;
  readonly body: Expression;
}

// Patterns

export type Pattern = Node &
  (
    | Literal
    | { readonly kind: "wildcard" }
    /** A name that doesn't start with a capital. */
    | { readonly kind: "name"; readonly text: string }
    | {
        readonly kind: "constructor";
        readonly name: QualifiedName;
        readonly arguments: readonly Pattern[];
      }
    /** No elements for `()`, and never exactly one. */
    | { readonly kind: "tuple"; readonly elements: readonly Pattern[] }
    /** `[a, b]` and `[a, ...rest]`; also `a :: b :: rest` and `::(a, rest)`. */
    | { readonly kind: "list"; readonly elements: readonly Pattern[]; readonly rest?: Pattern }
    | {
        /** `{name}` is short for `{name: name}`. */
        readonly kind: "record";
        readonly fields: readonly { readonly name: Name; readonly pattern: Pattern }[];
        /** Whether it ends in `...`. */
        readonly open: boolean;
      }
    | { readonly kind: "error" }
  );

export type ExpressionOf<Kind extends Expression["kind"]> = Extract<Expression, { kind: Kind }>;
export type PatternOf<Kind extends Pattern["kind"]> = Extract<Pattern, { kind: Kind }>;
export type TypeExpressionOf<Kind extends TypeExpression["kind"]> = Extract<
  TypeExpression,
  { kind: Kind }
>;

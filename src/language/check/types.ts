/**
 * Types, as the checker infers them and as the interpreter reads them.
 *
 * A variable is solved by pointing it at another type, so look at a type through `resolve`, or
 * through `expand` to see past aliases as well. A record is some fields and a rest: a variable
 * while more fields may follow, `closed` once none can. `recordShape` gathers the whole chain.
 */
import type { Span } from "../../support/source.js";
import type { AIMode } from "../../support/standard-effects.js";

export type Type =
  | TypeVariable
  | PrimitiveType
  | ListType
  | TupleType
  | RecordType
  | ClosedRow
  | FunctionType
  | NamedType
  | EffectArgument
  | UnknownType;

export interface TypeVariable {
  readonly kind: "variable";
  /** As written in a signature. */
  readonly name?: string;
  solution?: Type;
  /** A rigid variable stands for every type, so it is never solved. */
  rigid: boolean;
  /** How many `let`s enclose the outermost binding that can see it. */
  level: number;
  /** A union of `Trait` bits: what the code asks of the type that it stands for. */
  traits: number;
}

export interface PrimitiveType {
  readonly kind: "primitive";
  readonly name: "int" | "float" | "string" | "bool" | "bytes" | "unit";
}

interface ListType {
  readonly kind: "list";
  readonly element: Type;
}

interface TupleType {
  readonly kind: "tuple";
  readonly elements: readonly Type[];
}

export interface RecordType {
  readonly kind: "record";
  readonly fields: ReadonlyMap<string, Type>;
  readonly rest: Type;
}

/** Ends a record. The end of a declared record type carries its defaults to the literals it meets. */
export interface ClosedRow {
  readonly kind: "closed";
  readonly declared: ReadonlyMap<string, DeclaredField>;
}

export interface DeclaredField {
  readonly doc?: string;
  default?: Constant;
}

/** The part of `Expr` that a type can hold, as a field's default. */
export type Constant = { readonly span: Span; readonly type: Type } & (
  | { readonly kind: "literal"; readonly value: number | string | boolean | null }
  | { readonly kind: "default"; readonly value: Constant }
  | { readonly kind: "constructor"; readonly constructor: Constructor }
  | { readonly kind: "call"; readonly callee: Constant; readonly arguments: readonly Constant[] }
  | { readonly kind: "tuple"; readonly elements: readonly Constant[] }
  | { readonly kind: "list"; readonly elements: readonly Constant[] }
  | { readonly kind: "record"; readonly fields: { name: string; value: Constant }[] }
);

/** It has at least one parameter: `() -> a` takes `unit`. */
export interface FunctionType {
  readonly kind: "function";
  readonly parameters: readonly Type[];
  readonly result: Type;
  readonly effects: EffectSet;
}

export interface NamedType {
  readonly kind: "named";
  readonly definition: TypeDefinition;
  readonly arguments: readonly Type[];
}

/** The argument for an effect parameter, as in `Tool[! {IO}]`. */
export interface EffectArgument {
  readonly kind: "effects";
  readonly effects: EffectSet;
}

/** The type of a mistake, which fits anywhere; at run time, a type that nothing determined. */
export interface UnknownType {
  readonly kind: "unknown";
}

// Effects

/** The union of its effects and of whatever its variables stand for. */
export interface EffectSet {
  readonly effects: readonly Effect[];
  readonly variables: readonly EffectVariable[];
}

export interface Effect {
  readonly kind: "effect";
  readonly name: string;
  /** For `AI`. The standard library says `callers`: it takes the mode of the code that uses it. */
  readonly mode?: AIMode | "callers";
  readonly declaredAt?: Span;
}

export type EffectVariable = RigidEffectVariable | InferredEffectVariable;

/** The `e` of `! {IO, e}`, or the unwritten effects of a function parameter without a `!`. */
export interface RigidEffectVariable {
  readonly kind: "rigid-effects";
  readonly name: string;
  /**
   * Present for the unwritten kind. A function that keeps its parameter somewhere that allows fewer
   * effects is not wrong: it just accepts fewer arguments, and these are the bounds.
   */
  readonly ceilings?: { readonly effects: EffectSet; readonly span: Span }[];
}

/** A set that grows as the checker finds effects that reach it. */
export interface InferredEffectVariable {
  readonly kind: "inferred-effects";
  readonly serial: number;
  readonly level: number;
  readonly members: EffectUse[];
  /** The sets that must hold whatever this one does. */
  readonly outflows: Inclusion[];
}

export interface EffectUse {
  readonly member: Effect | RigidEffectVariable;
  /** The call that first performs it, when one is known. */
  readonly call?: CallSite;
}

export interface CallSite {
  readonly span: Span;
  readonly callee?: string;
}

export interface Inclusion {
  readonly source: EffectSet;
  readonly target: EffectSet;
  readonly reason: InclusionReason;
}

export type InclusionReason =
  | { readonly kind: "call"; readonly call: CallSite; readonly caller: EffectOwner }
  /** A function is used as a value of some function type. */
  | { readonly kind: "value"; readonly span: Span }
  /** An argument is held to one of its parameter's `ceilings`. */
  | {
      readonly kind: "ceiling";
      readonly span: Span;
      readonly callee: string;
      readonly parameter: string;
      readonly keptAt: Span;
    };

/** The code whose effects are being checked, for the wording of a mistake. */
export interface EffectOwner {
  readonly kind: "function" | "pure-function" | "lambda" | "constant" | "contract" | "test";
  /** In a message: "`main`", "this lambda". */
  readonly title: string;
  /** Its effect row if it has one, else its name. */
  readonly span: Span;
  /** The entries of its effect row, as written. */
  readonly written: readonly string[];
  /** Its result is written as a function type, which takes any `!` that follows it. */
  readonly returnsFunction?: boolean;
}

// Definitions

export type TypeParameter = TypeVariable | RigidEffectVariable;

export type TypeDefinition = AliasDefinition | VariantDefinition | OpaqueDefinition;

interface Definition {
  readonly name: string;
  /** The id of the module that exports it. */
  readonly module: string;
  readonly span?: Span;
  readonly doc?: string;
  readonly parameters: TypeParameter[];
  /** Parameters that a function inside the type receives. Their effects can't be widened. */
  readonly invariant: Set<TypeParameter>;
}

/** It may refer to itself, through a record. */
export interface AliasDefinition extends Definition {
  readonly kind: "alias";
  type: Type;
  /** How many of the last parameters stand for the `...` of open records, and are never written. */
  hiddenParameters: number;
}

export interface VariantDefinition extends Definition {
  readonly kind: "variant";
  readonly constructors: Constructor[];
  /** Its module doesn't export it, so no other may take its values apart. */
  readonly private?: boolean;
}

/** `Map` */
export interface OpaqueDefinition extends Definition {
  readonly kind: "opaque";
}

export interface Constructor {
  readonly kind: "constructor";
  readonly name: string;
  readonly owner: VariantDefinition;
  /** Its position in `owner.constructors`. */
  readonly index: number;
  readonly fields: ConstructorField[];
  readonly span?: Span;
  readonly doc?: string;
}

interface ConstructorField {
  readonly name?: string;
  readonly type: Type;
  readonly doc?: string;
}

export const INT: PrimitiveType = { kind: "primitive", name: "int" };
export const FLOAT: PrimitiveType = { kind: "primitive", name: "float" };
export const STRING: PrimitiveType = { kind: "primitive", name: "string" };
export const BOOL: PrimitiveType = { kind: "primitive", name: "bool" };
export const BYTES: PrimitiveType = { kind: "primitive", name: "bytes" };
export const UNIT: PrimitiveType = { kind: "primitive", name: "unit" };
export const UNKNOWN: UnknownType = { kind: "unknown" };
export const CLOSED: ClosedRow = { kind: "closed", declared: new Map() };
export const PURE: EffectSet = { effects: [], variables: [] };

export function listOf(element: Type): ListType {
  return { kind: "list", element };
}

export function named(definition: TypeDefinition, ...typeArguments: Type[]): NamedType {
  return { kind: "named", definition, arguments: typeArguments };
}

export function rigidVariable(name: string, level: number): TypeVariable {
  return { kind: "variable", name, rigid: true, level, traits: 0 };
}

export function effectsOf(variable: EffectVariable): EffectSet {
  return { effects: [], variables: [variable] };
}

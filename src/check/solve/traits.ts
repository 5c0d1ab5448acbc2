/**
 * What code asks of a type beyond its shape. Traits are never written: a variable collects them from
 * the way that it is used, even a declared one, and passes them on to whatever solves it.
 */
import { expand, partsOf, recordShape } from "../type-structure.js";
import type { Type, TypeDefinition, TypeVariable } from "../types.js";
import type { Fuel } from "./fuel.js";

export const Trait = {
  /** `int` or `float` */
  Number: 1,
  /** A number or a string. */
  Ordered: 2,
  /** A list or a string. */
  Joinable: 4,
  /** Holds no function, so `==` works. */
  Equatable: 8,
  /** Holds no function, so it can be handed to the host. */
  Data: 16,
  /** The running program needs to know which type it is. */
  Reified: 32,
  /** The type of an integer literal: `int`, unless a `float` is expected. */
  IntegerLiteral: 64,
  /** The rest of a record literal: the fields with defaults that it left out. */
  OmittedFields: 128,
} as const;

export interface TraitMismatch {
  readonly kind: "trait";
  readonly trait: number;
  readonly type: Type;
}

/** These reach every part of a type; the others concern only its outermost form. */
const DEEP = Trait.Equatable | Trait.Data | Trait.Reified;
const WITHOUT_FUNCTIONS = Trait.Equatable | Trait.Data;
/** A literal has one type, so it can't stand for a variable that ranges over all. */
const NEVER_RIGID = Trait.IntegerLiteral | Trait.OmittedFields;

export function requireTraits(type: Type, traits: number, fuel: Fuel): TraitMismatch | undefined {
  return requireOuter(type, traits & ~DEEP) ?? requireDeep(type, traits & DEEP, fuel);
}

function requireOuter(type: Type, traits: number): TraitMismatch | undefined {
  if (traits === 0) return undefined;
  const expanded = expand(type);
  if (expanded.kind === "record" && traits === Trait.OmittedFields) {
    return requireOuter(recordShape(expanded).end, traits);
  }
  const lacking = traits & ~possibleTraits(expanded, traits);
  if (lacking) return { kind: "trait", trait: lacking, type };
  if (expanded.kind === "variable") expanded.traits |= traits;
  return undefined;
}

function possibleTraits(type: Type, wanted: number): number {
  switch (type.kind) {
    case "variable":
      return possibleForVariable(type, wanted);
    case "primitive":
      if (type.name === "string") return Trait.Ordered | Trait.Joinable;
      if (type.name !== "int" && type.name !== "float") return 0;
      return Trait.Number | Trait.Ordered | Trait.IntegerLiteral;
    case "list":
      return Trait.Joinable;
    case "closed":
      return Trait.OmittedFields;
    case "unknown":
      return wanted;
    default:
      return 0;
  }
}

function possibleForVariable(variable: TypeVariable, wanted: number): number {
  let possible = variable.rigid ? wanted & ~NEVER_RIGID : wanted;
  if (variable.traits & Trait.Number) possible &= ~Trait.Joinable;
  if (variable.traits & Trait.Joinable) possible &= ~Trait.Number;
  return possible | variable.traits;
}

function requireDeep(type: Type, traits: number, fuel: Fuel): TraitMismatch | undefined {
  if (traits === 0) return undefined;
  const parts = partsOf(type);
  fuel.spend(parts.size);
  if (traits & WITHOUT_FUNCTIONS && holdsFunction(parts, fuel)) {
    return { kind: "trait", trait: traits & WITHOUT_FUNCTIONS, type };
  }
  for (const part of parts) {
    if (part.kind === "variable") part.traits |= traits;
  }
  return undefined;
}

function holdsFunction(parts: ReadonlySet<Type>, fuel: Fuel): boolean {
  const reachable = new Set(parts);
  const entered = new Set<TypeDefinition>();
  for (const part of reachable) {
    fuel.spend(1);
    if (part.kind === "function") return true;
    if (part.kind !== "named" || entered.has(part.definition)) continue;
    entered.add(part.definition);
    for (const body of bodiesOf(part.definition)) {
      for (const inner of partsOf(body)) reachable.add(inner);
    }
  }
  return false;
}

/** The types that a definition is made of. */
export function bodiesOf(definition: TypeDefinition): Type[] {
  if (definition.kind === "alias") return [definition.type];
  if (definition.kind === "opaque") return [];
  return definition.constructors.flatMap(({ fields }) => fields.map(({ type }) => type));
}

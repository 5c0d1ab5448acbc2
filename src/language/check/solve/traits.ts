/**
 * What code asks of a type beyond its shape. Traits are never written: a variable collects them from
 * the way that it is used, even a declared one, and passes them on to whatever solves it.
 */
import type { Fuel } from "../../../support/work.js";
import { MAP } from "../builtin-types.js";
import {
  argumentsOf,
  bodiesOf,
  expand,
  partsOf,
  recordShape,
  substitute,
} from "../type-structure.js";
import { BYTES, type Type, type TypeDefinition, type TypeVariable } from "../types.js";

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
  /** Has a JSON Schema, and so a form in JSON. */
  Schema: 256,
  /** A value of it is to be made from JSON, so inference has to find out all of it. */
  Determined: 512,
} as const;

export interface TraitMismatch {
  readonly kind: "trait";
  readonly trait: number;
  readonly type: Type;
  /** The part of `type` that is at fault. */
  readonly part?: Type;
}

/** These reach every part of a type; the others concern only its outermost form. */
const DEEP = Trait.Equatable | Trait.Data | Trait.Reified | Trait.Schema | Trait.Determined;
const WITHOUT_FUNCTIONS = Trait.Equatable | Trait.Data | Trait.Schema;
/** Only `string` has both. */
const ONLY_STRING = Trait.Ordered | Trait.Joinable;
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
  const part = traits & WITHOUT_FUNCTIONS ? findUnfit(parts, traits, fuel) : undefined;
  if (part) return { kind: "trait", trait: traits & WITHOUT_FUNCTIONS, type, part };
  for (const each of parts) {
    if (each.kind === "variable") each.traits |= traits;
  }
  return undefined;
}

/** The traits that a definition is known to have, so that each `==` doesn't walk all of it again. */
const PROVEN = new WeakMap<TypeDefinition, number>();

/** Looks through the definitions that the parts name, too. */
function findUnfit(parts: ReadonlySet<Type>, traits: number, fuel: Fuel): Type | undefined {
  const reachable = new Set(parts);
  const entered = new Set<TypeDefinition>();
  for (const part of reachable) {
    fuel.spend(1);
    if (part.kind === "function") return part;
    if (traits & Trait.Schema && !hasJsonForm(part)) return part;
    if (part.kind !== "named") continue;
    // A generic definition may use its parameter as a key, so there its arguments matter.
    const isSchemaGeneric = traits & Trait.Schema && parts.has(part) && part.arguments.length > 0;
    const isProven = (traits & WITHOUT_FUNCTIONS & ~(PROVEN.get(part.definition) ?? 0)) === 0;
    if ((isProven || entered.has(part.definition)) && !isSchemaGeneric) continue;
    entered.add(part.definition);
    for (const body of bodiesOf(part.definition)) {
      const used = isSchemaGeneric ? substitute(body, argumentsOf(part)) : body;
      for (const inner of partsOf(used)) reachable.add(inner);
    }
  }
  for (const definition of entered) PROVEN.set(definition, traits | (PROVEN.get(definition) ?? 0));
  return undefined;
}

function hasJsonForm(part: Type): boolean {
  if (part === BYTES) return false;
  if (part.kind !== "named" || part.definition !== MAP) return true;
  const key = expand(part.arguments[0]!);
  // The parameter of a definition, which is at level 0, is judged where it is given.
  return (
    (key.kind === "variable" && key.rigid && key.level === 0) || !requireOuter(key, ONLY_STRING)
  );
}

/** Looking inside types, and copying them with their variables replaced. */
import { OPTION, RESULT } from "./builtin-types.js";
import { passOver } from "./solve/fuel.js";
import type {
  ClosedRow,
  Constructor,
  EffectSet,
  EffectVariable,
  NamedType,
  RecordType,
  Type,
  TypeDefinition,
  TypeVariable,
  UnknownType,
  VariantDefinition,
} from "./types.js";

/** Adding to a set or a map, against passing over a part. */
const SET_ENTRY_COST = 4;

/** An effect variable maps to an `EffectArgument`. */
export type Substitution = ReadonlyMap<TypeVariable | EffectVariable, Type>;

export interface RecordFields {
  readonly fields: ReadonlyMap<string, Type>;
  readonly end: ClosedRow | TypeVariable | UnknownType;
}

/** Follows solved variables. */
export function resolve(type: Type): Type {
  let current = type;
  while (current.kind === "variable" && current.solution) current = current.solution;
  // Shortening the whole chain keeps a long run of unified variables from being quadratic.
  for (let link = type; link.kind === "variable" && link.solution;) {
    const next = link.solution;
    link.solution = current;
    link = next;
  }
  return current;
}

/** Follows solved variables and aliases. */
export function expand(type: Type): Type {
  let current = resolve(type);
  while (current.kind === "named" && current.definition.kind === "alias") {
    passOver(1);
    current = resolve(substitute(current.definition.type, argumentsOf(current)));
  }
  return current;
}

export function recordShape(record: RecordType): RecordFields {
  let rest = resolve(record.rest);
  let fields = record.fields;
  if (rest.kind === "record") {
    const gathered = new Map(fields);
    for (; rest.kind === "record"; rest = resolve(rest.rest)) {
      for (const [name, type] of rest.fields) gathered.set(name, type);
    }
    passOver(SET_ENTRY_COST * gathered.size);
    fields = gathered;
  }
  const end = rest.kind === "closed" || rest.kind === "variable" ? rest : undefined;
  return { fields, end: end ?? { kind: "unknown" } };
}

export function argumentsOf(type: NamedType): Substitution {
  passOver(type.arguments.length);
  return new Map(
    type.definition.parameters
      .slice(0, type.arguments.length)
      .map((parameter, index) => [parameter, type.arguments[index]!]),
  );
}

/** The types of a constructor's fields in `type`, a use of the variant that it belongs to. */
export function fieldTypes(constructor: Constructor, type: NamedType): Type[] {
  const substitution = argumentsOf(type);
  passOver(constructor.fields.length);
  return constructor.fields.map((field) => substitute(field.type, substitution));
}

/** The types directly inside a resolved type. Definitions are not entered. */
export function childrenOf(type: Type): readonly Type[] {
  switch (type.kind) {
    case "list":
      return [type.element];
    case "tuple":
      return type.elements;
    case "record":
      return [...type.fields.values(), type.rest];
    case "function":
      return [...type.parameters, type.result];
    case "named":
      return type.arguments;
    default:
      return [];
  }
}

/** Every resolved type within `type`, itself included, each once however often it is shared. */
export function partsOf(type: Type): Set<Type> {
  const parts = new Set([resolve(type)]);
  for (const part of parts) {
    const children = childrenOf(part);
    passOver(SET_ENTRY_COST * children.length);
    for (const child of children) parts.add(resolve(child));
  }
  return parts;
}

/** The types that a definition is made of. */
export function bodiesOf(definition: TypeDefinition): Type[] {
  if (definition.kind === "alias") return [definition.type];
  if (definition.kind === "opaque") return [];
  return definition.constructors.flatMap(({ fields }) => fields.map(({ type }) => type));
}

/** Whether a definition holds itself, maybe through others. */
export function isRecursive(definition: TypeDefinition): boolean {
  const reached = new Set([definition]);
  for (const each of reached) {
    for (const part of partsOf({ kind: "tuple", elements: bodiesOf(each) })) {
      if (part.kind !== "named") continue;
      if (part.definition === definition) return true;
      reached.add(part.definition);
    }
  }
  return false;
}

export function substitute(type: Type, substitution: Substitution): Type {
  if (substitution.size === 0) return type;
  return rewrite(
    type,
    (variable) => substitution.get(variable) ?? variable,
    (effects) => substituteEffects(effects, substitution),
  );
}

export function substituteEffects(set: EffectSet, substitution: Substitution): EffectSet {
  passOver(set.effects.length + set.variables.length);
  if (!set.variables.some((variable) => substitution.has(variable))) return set;
  const effects = [...set.effects];
  const variables: EffectVariable[] = [];
  for (const variable of set.variables) {
    const replacement = substitution.get(variable);
    if (replacement?.kind === "effects") {
      effects.push(...replacement.effects.effects);
      variables.push(...replacement.effects.variables);
    } else {
      variables.push(variable);
    }
  }
  return { effects, variables };
}

/** Copies the parts of a type that change. What was shared stays shared, so the copy is no larger. */
export function rewrite(
  type: Type,
  onVariable: (variable: TypeVariable) => Type,
  onEffects: (effects: EffectSet) => EffectSet,
  onPart?: () => void,
): Type {
  const copies = new Map<Type, Type>();

  const visit = (unresolved: Type): Type => {
    onPart?.();
    const part = resolve(unresolved);
    if (part.kind === "variable") return onVariable(part);
    if (part.kind === "primitive") return part;
    let copy = copies.get(part);
    if (!copy) copies.set(part, (copy = rebuild(part)));
    return copy;
  };

  const rebuild = (part: Type): Type => {
    const original = childrenOf(part);
    passOver(original.length);
    const children = original.map(visit);
    const same = children.every((child, index) => child === resolve(original[index]!));
    if (part.kind !== "function" && part.kind !== "effects") {
      return same ? part : withChildren(part, children);
    }
    const effects = onEffects(part.effects);
    if (same && effects === part.effects) return part;
    if (part.kind === "effects") return { kind: "effects", effects };
    return { ...part, parameters: children.slice(0, -1), result: children.at(-1)!, effects };
  };

  return visit(type);
}

function withChildren(type: Type, children: Type[]): Type {
  switch (type.kind) {
    case "list":
      return { kind: "list", element: children[0]! };
    case "tuple":
      return { kind: "tuple", elements: children };
    case "record": {
      const names = [...type.fields.keys()];
      const fields = new Map(names.map((name, index) => [name, children[index]!]));
      return { kind: "record", fields, rest: children.at(-1)! };
    }
    case "named":
      return { ...type, arguments: children };
    default:
      return type;
  }
}

/** `Option` or `Result`, if the type is one of them. */
export function wrapperOf(type: Type): VariantDefinition | undefined {
  const expanded = expand(type);
  return [OPTION, RESULT].find((each) => expanded.kind === "named" && expanded.definition === each);
}

interface VariantIndex {
  readonly isEnum: boolean;
  readonly byName: ReadonlyMap<string, Constructor>;
}

/** So that a use takes no longer for being of a type with many constructors. */
const VARIANTS = new WeakMap<readonly Constructor[], VariantIndex>();

/** For a variant whose constructors are all declared. */
export function variantIndex(constructors: readonly Constructor[]): VariantIndex {
  let index = VARIANTS.get(constructors);
  if (!index) {
    index = {
      isEnum: constructors.every(({ fields }) => fields.length === 0),
      byName: new Map(constructors.map((each) => [each.name, each])),
    };
    VARIANTS.set(constructors, index);
  }
  return index;
}

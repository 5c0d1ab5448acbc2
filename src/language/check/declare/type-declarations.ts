/** A module's `type` declarations, which may refer to each other in any order. */
import { MAX_SOURCE_NESTING } from "../../../support/limits.js";
import type { Fuel } from "../../../support/work.js";
import type {
  ConstructorDeclaration,
  Name,
  TypeDeclaration,
  TypeExpression,
} from "../../syntax/ast.js";
import type { Context } from "../context.js";
import {
  aliasChainTooLong,
  builtInTypeDeclared,
  endlessAlias,
  openRecordInConstructor,
  parameterListedTwice,
} from "../messages/declarations.js";
import { typeHabitHelp } from "../messages/names.js";
import { argumentsOf, bodiesOf, partsOf, resolve, substitute } from "../type-structure.js";
import {
  CLOSED,
  UNKNOWN,
  type AliasDefinition,
  type Type,
  type TypeDefinition,
  type TypeParameter,
  type VariantDefinition,
} from "../types.js";
import { PRIMITIVES, resolveType, type TypePosition } from "./annotations.js";
import { isVariableName } from "./effect-rows.js";
import { TypeVariables } from "./type-variables.js";

interface DeclaredType {
  readonly declaration: TypeDeclaration;
  readonly definition: AliasDefinition | VariantDefinition;
}

/** To reach an alias's outermost form. Every use of it takes these steps again. */
const MAX_ALIAS_STEPS = MAX_SOURCE_NESTING;
const ALIAS_STEP_COST = 4;

/** The declarations have distinct names. Their constructors are left for the caller to bind. */
export function declareTypes(
  context: Context,
  written: readonly TypeDeclaration[],
): DeclaredType[] {
  const ownNames = new Set(written.map(({ name }) => name.text));
  const declarations = written.map((each) => withLoneConstructor(context, each, ownNames));
  const effectParameters = findEffectParameters(context, declarations);
  const unread = new Map<TypeDefinition, () => void>();
  const prepare = (definition: TypeDefinition): void => {
    const read = unread.get(definition);
    unread.delete(definition);
    read?.();
  };

  const declared = declarations.map((declaration): DeclaredType => {
    const definition = emptyDefinition(context, declaration);
    const names = distinctParameters(context, declaration.parameters);
    const variables = new TypeVariables(context.solver, "refused", names);
    for (const name of names) {
      const sort = effectParameters.get(declaration.name.text)!.has(name) ? "effects" : "type";
      definition.parameters.push(variables.named(name, sort) as TypeParameter);
    }
    // Only an alias must be read before its uses, which supply its hidden parameters.
    const position: TypePosition = {
      variables,
      prepare: (used) => used.kind === "alias" && prepare(used),
    };
    unread.set(definition, () => readBody(context, { declaration, definition }, position));
    context.scope.types.set(definition.name, definition);
    return { declaration, definition };
  });

  for (const { definition } of declared) prepare(definition);
  for (const { declaration, definition } of declared) {
    if (definition.kind === "alias") refuseEndlessAlias(context, definition, declaration.name);
  }
  findInvariantParameters(
    declared.map(({ definition }) => definition),
    context.solver.fuel,
  );
  return declared;
}

/** In `type Token = Token`, the right side names no other type, so it is a constructor. */
function withLoneConstructor(
  context: Context,
  declaration: TypeDeclaration,
  ownNames: ReadonlySet<string>,
): TypeDeclaration {
  const { definition } = declaration;
  if (definition.kind !== "alias" || definition.type.kind !== "name") return declaration;
  const { name, span, arguments: typeArguments } = definition.type;
  if (name.qualifier || typeArguments.length > 0 || isVariableName(name.text)) return declaration;
  const meansAType =
    ownNames.has(name.text) ||
    context.scope.types.has(name.text) ||
    declaration.parameters.some(({ text }) => text === name.text) ||
    typeHabitHelp(name.text) !== undefined;
  if (meansAType && name.text !== declaration.name.text) return declaration;
  return {
    ...declaration,
    definition: { kind: "variant", constructors: [{ name, span, fields: [] }] },
  };
}

function emptyDefinition(
  context: Context,
  declaration: TypeDeclaration,
): DeclaredType["definition"] {
  const { name, doc, exported } = declaration;
  if (PRIMITIVES.has(name.text)) context.error(builtInTypeDeclared(name));
  const base = {
    name: name.text,
    span: name.span,
    doc,
    module: context.environment.id,
    parameters: [],
    invariant: new Set<TypeParameter>(),
  };
  return declaration.definition.kind === "alias"
    ? { ...base, kind: "alias", type: CLOSED, hiddenParameters: 0 }
    : { ...base, kind: "variant", constructors: [], private: !exported };
}

export function distinctParameters(context: Context, parameters: readonly Name[]): string[] {
  const names = new Set<string>();
  for (const { text, span } of parameters) {
    if (names.has(text)) context.error(parameterListedTwice(text, span));
    names.add(text);
  }
  return [...names];
}

function readBody(
  context: Context,
  { declaration, definition }: DeclaredType,
  position: TypePosition,
): void {
  const written = declaration.definition;
  const { anonymous } = position.variables;
  if (written.kind === "alias" && definition.kind === "alias") {
    definition.type = resolveType(context, written.type, position);
    definition.parameters.push(...anonymous);
    definition.hiddenParameters = anonymous.length;
  } else if (written.kind === "variant" && definition.kind === "variant") {
    for (const constructor of written.constructors) {
      readConstructor(context, definition, constructor, position);
    }
  }
}

function readConstructor(
  context: Context,
  owner: VariantDefinition,
  { name, doc, fields: writtenFields }: ConstructorDeclaration,
  position: TypePosition,
): void {
  const fields = writtenFields.map((field) => {
    const type = resolveType(context, field.type, position);
    const isOpen = position.variables.anonymous.splice(0).length > 0;
    if (isOpen) context.error(openRecordInConstructor(field.type.span));
    return { name: field.name?.text, doc: field.doc, type: isOpen ? UNKNOWN : type };
  });
  const index = owner.constructors.length;
  owner.constructors.push({
    kind: "constructor",
    name: name.text,
    span: name.span,
    doc,
    owner,
    index,
    fields,
  });
}

function refuseEndlessAlias(context: Context, alias: AliasDefinition, name: Name): void {
  let current = resolve(alias.type);
  const passed = new Set<TypeDefinition>();
  for (let step = 0; current.kind === "named" && current.definition.kind === "alias"; step++) {
    context.solver.fuel.spend(ALIAS_STEP_COST);
    passed.add(current.definition);
    if (step === MAX_ALIAS_STEPS) {
      const isOnlyLong = passed.size > MAX_ALIAS_STEPS;
      context.error(isOnlyLong ? aliasChainTooLong(name, MAX_ALIAS_STEPS) : endlessAlias(name));
      alias.type = UNKNOWN;
      return;
    }
    current = resolve(substitute(current.definition.type, argumentsOf(current)));
  }
}

/** By type name, the parameters that stand for effects: they reach a `! {…}`, maybe through other types. */
function findEffectParameters(
  context: Context,
  declarations: readonly TypeDeclaration[],
): Map<string, Set<string>> {
  const found = new Map(declarations.map(({ name }) => [name.text, new Set<string>()]));
  const byName = new Map(declarations.map((each) => [each.name.text, each]));
  const takesEffects = (
    { name }: { name: Name & { qualifier?: Name } },
    index: number,
  ): boolean => {
    const own = name.qualifier ? undefined : byName.get(name.text);
    if (own) return found.get(name.text)!.has(own.parameters[index]?.text ?? "");
    const { types, modules } = context.scope;
    const table = name.qualifier ? modules.get(name.qualifier.text)?.exports.types : types;
    return table?.get(name.text)?.parameters[index]?.kind === "rigid-effects";
  };
  const effectNames = (type: TypeExpression): string[] => {
    if ("effects" in type) return type.effects?.entries.map(({ name }) => name.text) ?? [];
    if (type.kind !== "name") return [];
    return type.arguments.flatMap((argument, index) =>
      argument.kind === "name" && takesEffects(type, index) ? [argument.name.text] : [],
    );
  };

  const generic = declarations.filter(({ parameters }) => parameters.length > 0);
  untilSettled(generic, (declaration) => {
    const names = found.get(declaration.name.text)!;
    const before = names.size;
    const parts = writtenParts(declaration);
    context.solver.fuel.spend(parts.length);
    for (const name of parts.flatMap(effectNames)) names.add(name);
    return names.size > before;
  });
  return found;
}

function writtenParts({ definition }: TypeDeclaration): TypeExpression[] {
  const parts =
    definition.kind === "alias"
      ? [definition.type]
      : definition.constructors.flatMap(({ fields }) => fields.map(({ type }) => type));
  for (const part of parts) {
    if (part.kind === "name") parts.push(...part.arguments);
    else if (part.kind === "list") parts.push(part.element);
    else if (part.kind === "tuple") parts.push(...part.elements);
    else if (part.kind === "record") parts.push(...part.fields.map(({ type }) => type));
    else if (part.kind === "function") parts.push(...part.parameters, part.result);
  }
  return parts;
}

function findInvariantParameters(definitions: readonly TypeDefinition[], fuel: Fuel): void {
  const inputsOf = (part: Type): readonly Type[] => {
    if (part.kind === "function") return part.parameters;
    if (part.kind !== "named") return [];
    const { invariant, parameters } = part.definition;
    return part.arguments.filter((_argument, index) => invariant.has(parameters[index]!));
  };
  const generic = definitions.filter(({ parameters }) => parameters.length > 0);
  untilSettled(generic, (definition) => {
    const parts = partsOf({ kind: "tuple", elements: bodiesOf(definition) });
    fuel.spend(parts.size);
    const inputs = [...parts].flatMap(inputsOf);
    const received = [...partsOf({ kind: "tuple", elements: inputs })].flatMap((part): unknown[] =>
      "effects" in part ? [...part.effects.variables] : [part],
    );
    fuel.spend(received.length * definition.parameters.length);
    const before = definition.invariant.size;
    for (const parameter of definition.parameters) {
      if (received.includes(parameter)) definition.invariant.add(parameter);
    }
    return definition.invariant.size > before;
  });
}

function untilSettled<Item>(items: readonly Item[], update: (item: Item) => boolean): void {
  let changed = true;
  while (changed) changed = items.map(update).includes(true);
}

/** Brings the prelude and a module's imports into scope. */
import type { Import, ImportedName, Name } from "../../syntax/ast.js";
import { BUILTIN_TYPES, OPTION, RESULT } from "../builtin-types.js";
import type { Context } from "../context.js";
import { blankGlobal, blankType } from "../infer/build.js";
import { aliasTaken, importedTwice, notExported, unknownModule } from "../messages/names.js";
import { PRELUDE, type CheckedModule } from "../module.js";
import type { Global } from "../typed.js";
import type { Constructor, TypeDefinition } from "../types.js";

export function declarePrelude({ scope, environment }: Context): void {
  for (const type of BUILTIN_TYPES) scope.types.set(type.name, type);
  for (const constructor of [...OPTION.constructors, ...RESULT.constructors]) {
    scope.prelude.set(constructor.name, constructor);
  }
  for (const module of environment.prelude) {
    for (const name of PRELUDE.get(module.id) ?? []) {
      scope.prelude.set(name, module.exports.values.get(name)!);
    }
  }
}

/** Where each value and type was imported, to report a clash. */
export interface ImportSites {
  readonly values: Map<string, Name>;
  readonly types: Map<string, Name>;
}

export function declareImports(context: Context, imports: readonly Import[]): ImportSites {
  const sites: ImportSites = { values: new Map(), types: new Map() };
  for (const declaration of imports) {
    const module = context.environment.imports.get(declaration);
    if (module) {
      context.scope.imported.set(module.id, module);
      context.mention(declaration.path.span, { kind: "module", module });
    }
    for (const field of module?.defaultedFields ?? []) context.solver.defaultedFields.add(field);
    if (declaration.alias ?? !declaration.names) declareAlias(context, declaration, module);
    for (const imported of declaration.names ?? []) {
      importName(context, imported, module, sites);
    }
  }
  return sites;
}

/** `import std/list`, with no alias and no names, is `import std/list as list`. */
function declareAlias(context: Context, declaration: Import, module?: CheckedModule): void {
  const name = declaration.alias?.text ?? declaration.path.text.split("/").at(-1)!;
  const earlier = context.scope.modules.get(name);
  if (earlier && module && earlier !== module) {
    context.error(aliasTaken(name, earlier, declaration));
  } else {
    context.scope.modules.set(name, module);
  }
}

function importName(
  context: Context,
  { name, alias }: ImportedName,
  module: CheckedModule | undefined,
  sites: ImportSites,
): void {
  const { scope } = context;
  const local = alias ?? name;
  const value = module?.exports.values.get(name.text);
  const type = module?.exports.types.get(name.text);
  if (!value && !type) {
    if (module) context.error(notExported(module, name, context.environment));
    if (!scope.values.has(local.text)) scope.values.set(local.text, blankGlobal(context, local));
    if (!scope.types.has(local.text)) scope.types.set(local.text, blankType(context, local));
    scope.hasLostConstructors ||= /^\p{Lu}/u.test(name.text);
    return;
  }
  context.mention(
    name.span,
    type ? { kind: "type", definition: type } : { kind: "value", value: value! },
  );
  const isNew = !value || bindOnce(context, scope.values, sites.values, name, local, value);
  if (type && isNew && bindOnce(context, scope.types, sites.types, name, local, type)) {
    bringConstructors(context, type);
  }
}

/** One module may pass another's type on, as `type AIError = Other.AIError`. */
function originalOf(meaning: Global | Constructor | TypeDefinition): unknown {
  if (meaning.kind !== "alias" || meaning.type.kind !== "named") return meaning;
  return meaning.type.arguments.length === 0 ? meaning.type.definition : meaning;
}

function bindOnce<Meaning extends Global | Constructor | TypeDefinition>(
  context: Context,
  table: Map<string, Meaning>,
  sites: Map<string, Name>,
  name: Name,
  local: Name,
  meaning: Meaning,
): boolean {
  const earlier = sites.get(local.text);
  if (earlier && originalOf(table.get(local.text)!) !== originalOf(meaning)) {
    context.error(importedTwice(name, local, earlier));
    return false;
  }
  table.set(local.text, meaning);
  sites.set(local.text, local);
  return true;
}

function bringConstructors({ scope }: Context, type: TypeDefinition): void {
  if (type.kind !== "variant") return;
  for (const constructor of type.constructors) {
    const others = scope.brought.get(constructor.name) ?? [];
    if (!others.includes(constructor))
      scope.brought.set(constructor.name, [...others, constructor]);
  }
}

function aliasedModule(context: Context, alias: Name): CheckedModule | undefined {
  const { modules } = context.scope;
  if (!modules.has(alias.text)) context.error(unknownModule(alias, modules.keys()));
  const module = modules.get(alias.text);
  if (module) context.mention(alias.span, { kind: "module", module });
  return module;
}

/** `Alias.Name` as a type. Reports if there is none. */
export function exportedType(
  context: Context,
  alias: Name,
  name: Name,
): TypeDefinition | undefined {
  const module = aliasedModule(context, alias);
  const type = module?.exports.types.get(name.text);
  if (module && !type) context.error(notExported(module, name, context.environment));
  return type;
}

/** `Alias.name` as a value. Reports if there is none. */
export function exportedValue(
  context: Context,
  alias: Name,
  name: Name,
): Global | Constructor | undefined {
  const module = aliasedModule(context, alias);
  const value = module?.exports.values.get(name.text);
  if (module && !value) context.error(notExported(module, name, context.environment));
  return value;
}

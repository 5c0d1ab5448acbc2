import { join } from "node:path";
import { BUILTIN_TYPES } from "../../language/check/builtin-types.js";
import { PRELUDE, type CheckedModule, type ExportedName } from "../../language/check/module.js";
import type { Declaration, Module } from "../../language/syntax/ast.js";
import { parseModule } from "../../language/syntax/index.js";
import { spanText } from "../../support/source.js";
import { packageFolder } from "../../support/system/paths.js";
import { runAtOnce, type Pausable } from "../../support/work.js";
import type { LibraryModule, StoredLibrary } from "./checked-library.js";
import generated from "./checked-library.js?generated";
import { GraphReader } from "./object-graph.js";

const { numbers, graph } = generated as StoredLibrary;

/** The modules under `stdlib/`, as the build checked them. Each is read when it is first imported. */
export class StandardLibrary {
  readonly ids: readonly string[] = Object.keys(numbers).sort();
  private readonly graph = new GraphReader(graph);
  private index: Map<string, ExportedName[]> | undefined;

  get prelude(): CheckedModule[] {
    return [...PRELUDE.keys()].map((id) => this.load(id)!);
  }

  load(id: string): CheckedModule | undefined {
    return this.ids.includes(id) ? this.stored(id).module : undefined;
  }

  /** Reads every module's syntax, unless `buildIndex` has, so it is kept for wording mistakes. */
  readonly findExports = (name: string): readonly ExportedName[] =>
    runAtOnce(this.buildIndex()).get(name) ?? [];

  /** Every name that some module exports. */
  get exportedNames(): string[] {
    return [...runAtOnce(this.buildIndex()).keys()];
  }

  get isIndexed(): boolean {
    return this.index !== undefined;
  }

  syntax(id: string): Module {
    return parseModule(this.stored(id).source).module;
  }

  private stored(id: string): LibraryModule {
    return this.graph.get(numbers[id]!) as LibraryModule;
  }

  *buildIndex(): Pausable<Map<string, ExportedName[]>> {
    if (this.index) return this.index;
    const index = new Map<string, ExportedName[]>();
    const add = (name: string, found: ExportedName): void => {
      index.set(name, [...(index.get(name) ?? []), found]);
    };
    for (const type of BUILTIN_TYPES) {
      const constructors = type.kind === "variant" ? type.constructors : [];
      for (const { name } of constructors)
        add(name, { module: type.module, importName: type.name });
    }
    for (const module of this.ids) {
      yield;
      // Another compilation may have finished it meanwhile.
      if (this.index) return this.index;
      for (const declaration of this.syntax(module).declarations) {
        for (const [name, found] of exportsOf(declaration, module)) add(name, found);
      }
    }
    return (this.index = index);
  }
}

/** The copy of a standard module that ships with the command, for an editor to show. */
export function standardModulePath(id: string): string {
  return join(packageFolder("stdlib"), `${id.slice("std/".length)}.ai`);
}

function exportsOf(declaration: Declaration, module: string): [string, ExportedName][] {
  if (declaration.kind === "test" || declaration.kind === "error" || !declaration.exported)
    return [];
  const importName = declaration.name.text;
  if (declaration.kind === "function") {
    const parameters = declaration.parameters.map(({ pattern, type }) => ({
      name: spanText(pattern.span),
      type: type ? spanText(type.span) : "",
    }));
    return [[importName, { module, importName, parameters }]];
  }
  const isVariant = declaration.kind === "type" && declaration.definition.kind === "variant";
  const constructors = isVariant ? declaration.definition.constructors : [];
  const names = new Set([importName, ...constructors.map(({ name }) => name.text)]);
  return [...names].map((name) => [name, { module, importName }]);
}

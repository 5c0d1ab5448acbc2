import { readdirSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { BUILTIN_TYPES } from "../../language/check/builtin-types.js";
import { PRELUDE, type ExportedName } from "../../language/check/environment.js";
import { checkModule } from "../../language/check/index.js";
import type { CheckedModule } from "../../language/check/typed.js";
import { hasErrors } from "../../support/diagnostic.js";
import { renderDiagnostic } from "../../support/render-diagnostic.js";
import { Source, spanText } from "../../support/source.js";
import { STANDARD_EFFECTS } from "../../support/standard-effects.js";
import { runAtOnce, type Pausable } from "../../support/work.js";
import type { Declaration, Module } from "../../language/syntax/ast.js";
import { parseModule } from "../../language/syntax/index.js";
import { packageFolder } from "../../support/system/package-folder.js";
import { CheckedLibrary, writeCheckedLibrary, type LibraryModule } from "./checked-library.js";

const PREFIX = "std/";
const EXTENSION = ".ai";

/** The modules under `stdlib/`, each loaded once, when a script first imports it. */
export class StandardLibrary {
  private readonly modules = new Map<string, LibraryModule>();
  private listing: string[] | undefined;
  private index: Map<string, ExportedName[]> | undefined;

  /** A module that the build has not checked, as it is now, is checked here. */
  constructor(
    readonly checked: CheckedLibrary | undefined = CheckedLibrary.shipped(),
    readonly folder = packageFolder("stdlib"),
  ) {}

  get ids(): readonly string[] {
    this.listing ??= readdirSync(this.folder, { recursive: true, encoding: "utf8" })
      .filter((file) => file.endsWith(EXTENSION))
      .map((file) => PREFIX + file.slice(0, -EXTENSION.length).replaceAll(sep, "/"))
      .sort();
    return this.listing;
  }

  get prelude(): CheckedModule[] {
    return [...PRELUDE.keys()].map((id) => this.load(id)!);
  }

  load(id: string): CheckedModule | undefined {
    if (!this.modules.has(id) && this.ids.includes(id)) {
      const source = this.source(id);
      this.modules.set(id, this.alreadyChecked(source) ?? this.check(source));
    }
    return this.modules.get(id)?.module;
  }

  /** All of it, as the text of a `CheckedLibrary`. */
  write(): string {
    for (const id of this.ids) this.load(id);
    return writeCheckedLibrary([...this.modules.values()]);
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

  pathOf(id: string): string {
    return join(this.folder, id.slice(PREFIX.length) + EXTENSION);
  }

  syntax(id: string): Module {
    return parseModule(this.source(id)).module;
  }

  private source(id: string): Source {
    return new Source(id, readFileSync(this.pathOf(id), "utf8"));
  }

  private alreadyChecked({ name, text }: Source): LibraryModule | undefined {
    const stored = this.checked?.get(name);
    if (stored?.source.text !== text) return undefined;
    const isUnchanged = (id: string): boolean => this.load(id) === this.checked!.get(id)!.module;
    return stored.needs.every(isUnchanged) ? stored : undefined;
  }

  private check(source: Source): LibraryModule {
    const id = source.name;
    const parsed = parseModule(source);
    const imports = new Map(
      parsed.module.imports.map((each) => [each, this.load(each.path.text)!]),
    );
    const prelude = PRELUDE.has(id) ? [] : this.prelude;
    const { module, diagnostics } = checkModule(parsed.module, {
      id,
      origin: "standard",
      imports,
      prelude,
      effects: new Set(STANDARD_EFFECTS),
      findExports: () => [],
    });
    const all = [...parsed.diagnostics, ...diagnostics];
    const needs = [...prelude, ...imports.values()].map((each) => each.id);
    if (module && !hasErrors(all)) return { source, needs, module };
    throw new Error(`${id} is damaged:\n${all.map((each) => renderDiagnostic(each)).join("\n\n")}`);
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

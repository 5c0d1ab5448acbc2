/**
 * Run by the build, and not shipped: checks `stdlib/`, so that no start has to. What it gives is read
 * only by the code that it was built with, and so needs no version.
 */
import { readdirSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { checkModule } from "../../language/check/index.js";
import { PRELUDE, type CheckedModule } from "../../language/check/module.js";
import { parseModule } from "../../language/syntax/index.js";
import { hasErrors, renderDiagnostic } from "../../support/diagnostic.js";
import { Source } from "../../support/source.js";
import { STANDARD_EFFECTS } from "../../support/standard-effects.js";
import { packageFolder } from "../../support/system/paths.js";
import { GraphWriter, type StoredGraph } from "./object-graph.js";

export interface LibraryModule {
  readonly source: Source;
  readonly module: CheckedModule;
}

export interface StoredLibrary {
  /** Of each `LibraryModule` in the graph, by its id. */
  readonly numbers: Readonly<Record<string, number>>;
  readonly graph: StoredGraph;
}

const FOLDER = packageFolder("stdlib");
const PREFIX = "std/";
const EXTENSION = ".ai";

/** Gives the code of a `StoredLibrary`. */
function checkLibrary(): string {
  const modules = new Map<string, LibraryModule>();
  const load = (id: string): CheckedModule => {
    if (!modules.has(id)) modules.set(id, check(id, load));
    return modules.get(id)!.module;
  };
  for (const file of readdirSync(FOLDER, { recursive: true, encoding: "utf8" }).sort()) {
    if (!file.endsWith(EXTENSION)) continue;
    load(PREFIX + file.slice(0, -EXTENSION.length).replaceAll(sep, "/"));
  }
  const graph = new GraphWriter();
  const numbers = Object.fromEntries([...modules].map(([id, each]) => [id, graph.add(each)]));
  return `{ numbers: ${JSON.stringify(numbers)}, graph: ${graph.toCode()} }`;
}

function check(id: string, load: (id: string) => CheckedModule): LibraryModule {
  const path = join(FOLDER, id.slice(PREFIX.length) + EXTENSION);
  const source = new Source(id, readFileSync(path, "utf8"));
  const parsed = parseModule(source);
  const { module, diagnostics } = checkModule(parsed.module, {
    id,
    origin: "standard",
    imports: new Map(parsed.module.imports.map((each) => [each, load(each.path.text)])),
    prelude: PRELUDE.has(id) ? [] : [...PRELUDE.keys()].map(load),
    effects: new Set(STANDARD_EFFECTS),
    findExports: () => [],
  });
  const all = [...parsed.diagnostics, ...diagnostics];
  if (module && !hasErrors(all)) return { source, module };
  throw new Error(`${id} has mistakes:\n${all.map((each) => renderDiagnostic(each)).join("\n\n")}`);
}

export default `export default ${checkLibrary()};`;

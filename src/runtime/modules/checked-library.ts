/**
 * The standard library as the build checked it, so that no start has to. The file is read only by
 * the bundle that it was built with, and so needs no version.
 */
import { readFileSync } from "node:fs";
import type { CheckedModule } from "../../language/check/typed.js";
import type { Source } from "../../support/source.js";
import { GraphReader, GraphWriter } from "./object-graph.js";

/** Beside the bundle. There is none beside the sources. */
const FILE = "stdlib.checked.jsonl";

export interface LibraryModule {
  readonly source: Source;
  /** The ids of the modules that it was checked against, the prelude's too. */
  readonly needs: readonly string[];
  readonly module: CheckedModule;
}

/** The first line gives each module's number in the graph, which is the rest. */
export function writeCheckedLibrary(modules: readonly LibraryModule[]): string {
  const graph = new GraphWriter();
  const index = modules.map((each) => [each.module.id, graph.add(each)]);
  return `${JSON.stringify(index)}\n${graph.toString()}`;
}

export class CheckedLibrary {
  private readonly index: ReadonlyMap<string, number>;
  private readonly graph: GraphReader;

  constructor(readonly text: Buffer) {
    const end = text.indexOf("\n");
    this.index = new Map(JSON.parse(text.toString("utf8", 0, end)) as [string, number][]);
    this.graph = new GraphReader(text.subarray(end + 1));
  }

  static shipped(): CheckedLibrary | undefined {
    try {
      return new CheckedLibrary(readFileSync(new URL(FILE, import.meta.url)));
    } catch {
      return undefined;
    }
  }

  get(id: string): LibraryModule | undefined {
    const number = this.index.get(id);
    return number === undefined ? undefined : (this.graph.get(number) as LibraryModule);
  }
}

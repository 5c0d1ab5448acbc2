/** Checks a script in a child process, and sends back the `CheckedScript`. */
import { runAtOnce } from "../../support/work.js";
import { GraphUnpacker, PackedGraph, type Page } from "./graph-stream.js";
import { checkScript, Loader, type HostDeclarations } from "./loader.js";
import type { LocatedScript } from "./locate.js";
import { StandardLibrary } from "./standard-library.js";

export interface CheckRequest {
  readonly script: LocatedScript;
  /** For a file, as messages name files from there. */
  readonly workingFolder: string | undefined;
  /** Of its `HostDeclarations`. */
  readonly host: readonly Page[];
  readonly maxBytes: number;
}

export interface CheckedPart {
  readonly page: Page;
  /** What the whole will take. */
  readonly totalBytes: number;
}

export type CheckOutcome = "sent" | "too-large";

export default function check(
  { script, workingFolder, host, maxBytes }: CheckRequest,
  send: (part: CheckedPart) => void,
): CheckOutcome {
  if (workingFolder !== undefined) process.chdir(workingFolder);
  const declarations = new GraphUnpacker();
  for (const page of host) declarations.read(page);
  const loader = new Loader(new StandardLibrary(), declarations.root as HostDeclarations);
  const graph = new PackedGraph(runAtOnce(checkScript(loader, script)));
  if (graph.bytes > maxBytes) return "too-large";
  for (const page of graph.pages()) send({ page, totalBytes: graph.bytes });
  return "sent";
}

/** The scripts that a worker will run: those in its folder, if they are the same as the caller's. */
import { statSync } from "node:fs";
import { extname, resolve } from "node:path";
import type { Engine } from "../../runtime/engine.js";
import type { Entry } from "../../runtime/entry.js";
import { realPath, SCRIPT_EXTENSIONS } from "../../runtime/modules/locate.js";
import type { CompiledProgram } from "../../runtime/program.js";
import type { Diagnostic } from "../../support/diagnostic.js";
import { Fault } from "../../support/fault.js";
import { isWithin } from "../../support/system/paths.js";
import { scriptFingerprint } from "../batch/output/sidecar.js";
import { shapeOf } from "../batch/row-shape.js";
import { BatchError } from "../batch/row.js";
import type { RowScript } from "../batch/run-row.js";
import type { Refused, RowTarget } from "./protocol.js";

interface ProjectScriptsOptions {
  readonly engine: Engine;
  /** Only scripts under it are served. */
  readonly folder: string;
  /** Why the operator's flags don't let the entry run. */
  readonly objection: (program: CompiledProgram, entry: Entry) => string | undefined;
  /** They quote the worker's files, so they are not sent to the caller. */
  readonly onDiagnostics: (diagnostics: readonly Diagnostic[]) => void;
}

interface Compiled {
  readonly program: CompiledProgram;
  readonly fingerprint: string;
}

export class ProjectScripts {
  private readonly folder: string;
  /** A batch names a script from its manifest's folder, or else from where it was started. */
  private readonly roots: readonly string[];
  /** By real path. */
  private readonly compiled = new Map<string, Compiled>();

  constructor(private readonly options: ProjectScriptsOptions) {
    this.folder = realPath(resolve(options.folder));
    const roots = [options.engine.manifest?.folder ?? [], process.cwd(), this.folder].flat();
    this.roots = [...new Set(roots.map(realPath))];
  }

  find({ script, fingerprint, entry: name }: RowTarget): RowScript | Refused {
    const paths = this.roots.flatMap((root) => this.locate(root, script) ?? []);
    if (paths.length === 0) {
      return {
        refused: `the worker serves no script \`${script}\`; that is its path from the manifest's folder, or else from the batch's working directory`,
      };
    }
    const compiled = this.closest(paths, fingerprint);
    if (compiled?.fingerprint !== fingerprint) {
      const problem = compiled
        ? "or one of its imports differs from this one"
        : "has errors, which are in its log";
      return {
        refused: `the worker's \`${script}\` ${problem}; give every worker the same files as the batch`,
      };
    }
    try {
      const { engine, objection } = this.options;
      const { program } = compiled;
      const entry = program.entry(name);
      const refused = objection(program, entry);
      return refused ? { refused } : { engine, program, entry, shape: shapeOf(entry) };
    } catch (error) {
      if (error instanceof Fault || error instanceof BatchError) return { refused: error.message };
      throw error;
    }
  }

  /** The script with that fingerprint, or else any of them that compiles. */
  private closest(paths: readonly string[], fingerprint: string): Compiled | undefined {
    const isWanted = (each?: Compiled): boolean => each?.fingerprint === fingerprint;
    const known = paths.map((path) => this.compiled.get(path)).find(isWanted);
    if (known) return known;
    // A file may have been brought up to date since it was compiled.
    const fresh = paths.map((path) => this.compile(path));
    return fresh.find(isWanted) ?? fresh.find(Boolean);
  }

  private locate(root: string, script: string): string | undefined {
    const path = realPath(resolve(root, script));
    if (!isWithin(this.folder, path) || !SCRIPT_EXTENSIONS.includes(extname(path)))
      return undefined;
    try {
      return statSync(path).isFile() ? path : undefined;
    } catch {
      return undefined;
    }
  }

  private compile(path: string): Compiled | undefined {
    const { program, sources, diagnostics } = this.options.engine.compile({ path });
    if (!program || !sources) {
      this.options.onDiagnostics(diagnostics);
      return undefined;
    }
    const compiled = { program, fingerprint: scriptFingerprint(sources) };
    this.compiled.set(path, compiled);
    return compiled;
  }
}

/** A runtime's manifest: reading it, and reading it again. */
import { resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { loadManifest, manifestFromData, type ManifestResult } from "../manifest/index.js";
import { hasErrors, type Diagnostic } from "../support/diagnostic.js";
import { renderDiagnostic } from "../support/render-diagnostic.js";
import type { Runtime, RuntimeOptions } from "./api.js";
import { checkRuntimeOptions } from "./check-options.js";
import type { Engine } from "./engine.js";
import { CompileError, publishDiagnostic, RunError } from "./errors.js";
import type { Warnings } from "./warnings.js";

type Source = RuntimeOptions["manifest"];

export async function readManifest(given: Source): Promise<ManifestResult> {
  if (given === undefined) return { diagnostics: [] };
  return typeof given === "string" ? loadManifest(given) : manifestFromData(given, process.cwd());
}

/** Throws a `CompileError` if there is an error, and otherwise gives the warnings as text. */
export function warningsAmong(diagnostics: readonly Diagnostic[]): string[] {
  if (hasErrors(diagnostics)) throw new CompileError(diagnostics.map(publishDiagnostic));
  return diagnostics.map((warning) => renderDiagnostic(warning));
}

/** Reloads take turns, so the last one asked for is the one left in force. */
export function reloader(engine: Engine, first: Source, warnings: Warnings): Runtime["reload"] {
  const { services } = engine;
  const servers = engine.manifest?.mcpServers ?? [];
  let inForce = anchored(first);
  let previous: Promise<unknown> = Promise.resolve();

  const load = async (source: Source): Promise<void> => {
    const { manifest, diagnostics } = await readManifest(source);
    const texts = warningsAmong(diagnostics);
    if (!isDeepStrictEqual(manifest?.mcpServers ?? [], servers)) {
      const kept =
        "a reload leaves the MCP servers as they were; changing them takes a new runtime";
      texts.push(warnings.labelled(kept));
    }
    await warnings.showAll(texts);
    if (services.isClosed)
      throw new RunError({ code: "Aborted", message: "the runtime was closed" });
    engine.reconfigure(manifest);
    inForce = source;
  };
  return async (manifest) => {
    checkRuntimeOptions({ manifest });
    const given = anchored(manifest);
    const loading = previous.then(() => load(given ?? inForce));
    previous = loading.catch(() => undefined);
    return loading;
  };
}

/** The working directory may have changed by the time that a path is read again. */
function anchored(source: Source): Source {
  return typeof source === "string" ? resolve(source) : source;
}

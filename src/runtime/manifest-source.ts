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

type Source = RuntimeOptions["manifest"];

export async function readManifest(given: Source): Promise<ManifestResult> {
  if (given === undefined) return { diagnostics: [] };
  return typeof given === "string" ? loadManifest(given) : manifestFromData(given, process.cwd());
}

/** Throws a `CompileError` if there is an error, and otherwise shows the warnings. */
export function report(diagnostics: readonly Diagnostic[], show: (text: string) => void): void {
  if (hasErrors(diagnostics)) throw new CompileError(diagnostics.map(publishDiagnostic));
  for (const warning of diagnostics) show(renderDiagnostic(warning));
}

/** Reloads take turns, so the last one asked for is the one left in force. */
export function reloader(
  engine: Engine,
  first: Source,
  show: (text: string) => void,
): Runtime["reload"] {
  const { services } = engine;
  const servers = engine.manifest?.mcpServers ?? [];
  let inForce = anchored(first);
  let previous: Promise<unknown> = Promise.resolve();

  const load = async (source: Source): Promise<void> => {
    const { manifest, diagnostics } = await readManifest(source);
    if (services.isClosed)
      throw new RunError({ code: "Aborted", message: "the runtime was closed" });
    report(diagnostics, show);
    if (!isDeepStrictEqual(manifest?.mcpServers ?? [], servers)) {
      services.warn(
        "a reload leaves the MCP servers as they were; changing them takes a new runtime",
      );
    }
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

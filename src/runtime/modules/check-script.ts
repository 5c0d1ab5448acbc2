import { hasErrors } from "../../support/diagnostic.js";
import type { Pausable } from "../../support/work.js";
import type { CompileDiagnostic } from "../api.js";
import { publishDiagnostic } from "../errors.js";
import type { RunnableModule } from "../entry.js";
import type { Loader } from "./loader.js";
import type { LocatedScript } from "./locate.js";

/** All that a host keeps of checking a script. */
export interface CheckedScript {
  /** Absent if any diagnostic is an error. */
  readonly module?: RunnableModule;
  readonly diagnostics: readonly CompileDiagnostic[];
}

export function* checkScript(loader: Loader, script: LocatedScript): Pausable<CheckedScript> {
  const module = yield* loader.load(script);
  const diagnostics: CompileDiagnostic[] = [];
  for (const diagnostic of loader.diagnostics) {
    diagnostics.push(publishDiagnostic(diagnostic));
    yield;
  }
  if (!module || hasErrors(loader.diagnostics)) return { diagnostics };
  const { id, globals, tests } = module;
  return { module: { id, globals, tests }, diagnostics };
}

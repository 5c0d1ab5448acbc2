/** The embedding API: a small, checked surface over the engine. */
import { resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { loadTelemetry, type Models, type Telemetry } from "../ai/index.js";
import { prepareParser } from "../language/syntax/index.js";
import { ToHost } from "../language/vm/index.js";
import type { ManifestResult } from "../manifest/index.js";
import { hasErrors, renderDiagnostic, type Diagnostic } from "../support/diagnostic.js";
import { Fault } from "../support/fault.js";
import type {
  CompileDiagnostic,
  CompileOptions,
  Program,
  RunOptions,
  RunResult,
  Runtime,
  RuntimeOptions,
  Script,
} from "./api.js";
import {
  checkCompileOptions,
  checkRefreshOptions,
  checkRunOptions,
  checkRuntimeOptions,
} from "./check-options.js";
import { Compiling } from "./compiling.js";
import { Engine } from "./engine.js";
import { CompileError, publishDiagnostic, RunError } from "./errors.js";
import { declareHostModules } from "./modules/host-modules.js";
import { locateScript } from "./modules/locate.js";
import { CompiledProgram } from "./program.js";
import { Warnings } from "./warnings.js";

/**
 * Rejects with a `CompileError` for mistakes in the manifest or in the type of a host function, and
 * with a `TypeError` for an option of the wrong form.
 */
export async function createRuntime(options: RuntimeOptions = {}): Promise<Runtime> {
  checkRuntimeOptions(options);
  const { env = process.env, providers, tokens, cacheWarmer, modules = {}, onWarning } = options;
  const { manifest, diagnostics: ofManifest } = await readManifest(options.manifest);
  const warnings = new Warnings(onWarning);
  const { warn } = warnings;
  // Now, and not in the first `compile`, when the host may be serving.
  prepareParser();
  const host = declareHostModules(modules, warn);
  await warnings.showAll(warningsAmong([...ofManifest, ...host.diagnostics]));

  const telemetry = await startTelemetry(options, warn);
  const engine = new Engine({
    manifest,
    env,
    providers,
    tokens,
    telemetry,
    cacheWarmer,
    parsers: options.parsers,
    host,
    warn,
    onWarning,
  });
  return {
    compile: (script) => compile(engine, script),
    models: publishModels(engine.services.ai.models),
    stats: () => engine.services.ai.stats(),
    reload: reloader(engine, options.manifest, warnings),
    close: () => engine.close(),
  };
}

/** Nothing of OpenTelemetry is loaded unless it is asked for. */
async function startTelemetry(
  { telemetry, env = process.env }: RuntimeOptions,
  warn: (message: string) => void,
): Promise<Telemetry | undefined> {
  if (!telemetry) return undefined;
  return loadTelemetry(telemetry === true ? {} : telemetry, env, warn);
}

function publishModels(models: Models): Models {
  const refresh: Models["refresh"] = async (options = {}) => {
    checkRefreshOptions(options);
    return models.refresh(options);
  };
  return Object.freeze({ ...models, refresh });
}

async function compile(engine: Engine, options: Script & CompileOptions): Promise<Program> {
  const { services, library, manifest } = engine;
  try {
    const script = locateScript(checkCompileOptions(options, services.warn), manifest);
    const { module, diagnostics } = await new Compiling(
      services,
      library,
      script,
      options,
    ).finish();
    if (!module) throw new CompileError(diagnostics);
    return publishProgram(engine, new CompiledProgram(module, services), diagnostics);
  } catch (error) {
    return refuse(error);
  }
}

function publishProgram(
  engine: Engine,
  program: CompiledProgram,
  warnings: readonly CompileDiagnostic[],
): Program {
  const start = async (options: RunOptions): Promise<RunResult> => {
    checkRunOptions(options);
    const entry = program.entry(options.entry);
    program.requireGrant(
      entry,
      options.caps ?? [],
      (lacking) => `add ${JSON.stringify(lacking).slice(1, -1)} to \`caps\``,
    );
    const { value, usage } = await program.run(entry, options, (result, meter) =>
      new ToHost([result], [entry.result], engine.services.records, meter).inTurns(
        ([copy]) => copy,
      ),
    );
    return { value, usage };
  };
  const run = (options: RunOptions = {}): Promise<RunResult> => start(options).catch(refuse);
  const effects = (entry?: string): string[] => {
    try {
      return [...program.entry(entry).effects];
    } catch (error) {
      return refuse(error);
    }
  };
  return Object.freeze({ warnings, effects, run });
}

/** A fault from before the run began reaches the host as a `RunError` too. */
function refuse(error: unknown): never {
  throw error instanceof Fault ? new RunError(error) : error;
}

type Source = RuntimeOptions["manifest"];

async function readManifest(given: Source): Promise<ManifestResult> {
  if (given === undefined) return { diagnostics: [] };
  const { loadManifest, manifestFromData } = await import("../manifest/index.js");
  return typeof given === "string" ? loadManifest(given) : manifestFromData(given, process.cwd());
}

/** Throws a `CompileError` if there is an error, and otherwise gives the warnings as text. */
function warningsAmong(diagnostics: readonly Diagnostic[]): string[] {
  if (hasErrors(diagnostics)) throw new CompileError(diagnostics.map(publishDiagnostic));
  return diagnostics.map((warning) => renderDiagnostic(warning));
}

/** Reloads take turns, so the last one asked for is the one left in force. */
function reloader(engine: Engine, first: Source, warnings: Warnings): Runtime["reload"] {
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

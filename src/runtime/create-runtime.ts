/** The embedding API: a small, checked surface over the engine. */
import { loadTelemetry, type Models, type Telemetry } from "../ai/index.js";
import { Fault } from "../support/fault.js";
import { prepareParser } from "../language/syntax/index.js";
import { ToHost } from "../language/vm/index.js";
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
import { CompileError, RunError } from "./errors.js";
import { readManifest, reloader, warningsAmong } from "./manifest-source.js";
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

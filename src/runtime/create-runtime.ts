/** The embedding API: a small, checked surface over the engine. */
import { loadManifest, manifestFromData, type ManifestResult } from "../manifest/index.js";
import { hasErrors } from "../support/diagnostic.js";
import { Fault } from "../support/fault.js";
import { renderDiagnostic } from "../support/render-diagnostic.js";
import type {
  CompileDiagnostic,
  Program,
  RunOptions,
  RunResult,
  Runtime,
  RuntimeOptions,
  Script,
} from "./api.js";
import { checkRunOptions, checkRuntimeOptions } from "./check-options.js";
import { ToHost } from "./convert/to-host.js";
import { Engine } from "./engine.js";
import { CompileError, publishDiagnostic, RunError } from "./errors.js";
import { declareHostModules } from "./modules/host-modules.js";
import type { CompiledProgram } from "./program.js";

/**
 * Rejects with a `CompileError` for mistakes in the manifest or in the type of a host function, and
 * with a `TypeError` for an option of the wrong form.
 */
export async function createRuntime(options: RuntimeOptions = {}): Promise<Runtime> {
  checkRuntimeOptions(options);
  const { env = process.env, providers, tokens, modules = {}, onWarning } = options;
  const { manifest, diagnostics: ofManifest } = await readManifest(options.manifest);
  const host = declareHostModules(modules);
  const diagnostics = [...ofManifest, ...host.diagnostics];
  if (hasErrors(diagnostics)) throw new CompileError(diagnostics.map(publishDiagnostic));
  for (const warning of diagnostics) (onWarning ?? writeLine)(renderDiagnostic(warning));

  const warn = onWarning ?? ((message: string): void => writeLine(`aifx: warning: ${message}`));
  const engine = new Engine({ manifest, env, providers, tokens, host, warn });
  return {
    compile: (script) => new Promise((resolve) => resolve(compile(engine, script))),
    close: () => engine.close(),
  };
}

async function readManifest(given: RuntimeOptions["manifest"]): Promise<ManifestResult> {
  if (given === undefined) return { diagnostics: [] };
  return typeof given === "string" ? loadManifest(given) : manifestFromData(given, process.cwd());
}

function writeLine(text: string): void {
  process.stderr.write(`${text}\n`);
}

function compile(engine: Engine, script: Script): Program {
  const { source, path, name } = { ...script } as Record<string, unknown>;
  const isText = typeof source === "string" && path === undefined;
  if (!isText && (typeof path !== "string" || source !== undefined)) {
    throw new TypeError("`compile` takes either `{ source }` or `{ path }`, as a string");
  }
  const { program, diagnostics } = engine.compile(
    isText
      ? { source, name: typeof name === "string" ? name : undefined }
      : { path: path as string },
  );
  const published = diagnostics.map(publishDiagnostic);
  if (!program) throw new CompileError(published);
  return publishProgram(engine, program, published);
}

function publishProgram(
  engine: Engine,
  program: CompiledProgram,
  warnings: readonly CompileDiagnostic[],
): Program {
  const run = async (options: RunOptions = {}): Promise<RunResult> => {
    const { value, usage } = await refusing(() => {
      checkRunOptions(options);
      const entry = program.entry(options.entry);
      program.requireGrant(
        entry,
        options.caps ?? [],
        (lacking) => `add ${JSON.stringify(lacking).slice(1, -1)} to \`caps\``,
      );
      return program.run(entry, options, (result, meter) =>
        new ToHost(engine.services.records, meter).convert(result, entry.result),
      );
    });
    return { value, usage };
  };
  const effects = (entry?: string): string[] => refusing(() => [...program.entry(entry).effects]);
  return Object.freeze({ warnings, effects, run });
}

/** A fault from before the run began reaches the host as a `RunError` too. */
function refusing<Result>(begin: () => Result): Result {
  try {
    return begin();
  } catch (error) {
    throw error instanceof Fault ? new RunError(error) : error;
  }
}

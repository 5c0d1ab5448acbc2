/** Finds a script's manifest and environment, and makes the engine for them. */
import { readdirSync, statSync } from "node:fs";
import { dirname, extname, join, resolve } from "node:path";
import type { Environment } from "../../ai/index.js";
import { findManifest, loadManifest } from "../../manifest/index.js";
import { Engine, type Compilation } from "../../runtime/engine.js";
import { SCRIPT_EXTENSIONS } from "../../runtime/modules/locate.js";
import { hasErrors, type Diagnostic } from "../../support/diagnostic.js";
import { describeFileError } from "../../support/fault.js";
import { ExitCode, Refusal, type CommandInvocation } from "./invocation.js";
import { sayDiagnostics, sayWarning } from "./terminal.js";

export interface ProjectFlags {
  readonly manifest?: string;
  readonly envFile?: string;
}

interface Project {
  /** Of no use if `diagnostics` has errors. */
  readonly engine: Engine;
  readonly diagnostics: readonly Diagnostic[];
}

/** The projects of one command. Scripts under one manifest share an engine. */
export class Projects {
  private readonly byManifest = new Map<string | undefined, Project>();
  private env: Promise<Environment> | undefined;

  constructor(
    private readonly flags: ProjectFlags,
    private readonly warn = sayWarning,
  ) {}

  async open(folder: string): Promise<Project> {
    const env = await (this.env ??= this.readEnvironment());
    const path = this.flags.manifest ?? (await findManifest(folder));
    let project = this.byManifest.get(path);
    if (!project) {
      const { manifest, diagnostics = [] } = path === undefined ? {} : await loadManifest(path);
      project = { engine: new Engine({ manifest, env, warn: this.warn }), diagnostics };
      this.byManifest.set(path, project);
    }
    return project;
  }

  /** The diagnostics start with the manifest's. */
  async compile(path: string): Promise<Compilation & { readonly engine: Engine }> {
    const { engine, diagnostics: ofManifest } = await this.open(dirname(resolve(path)));
    if (hasErrors(ofManifest)) return { engine, diagnostics: ofManifest };
    const { program, sources, diagnostics } = engine.compile({ path });
    return { engine, program, sources, diagnostics: [...ofManifest, ...diagnostics] };
  }

  async close(): Promise<void> {
    await Promise.all([...this.byManifest.values()].map(({ engine }) => engine.close()));
  }

  /** A variable that is already set wins, as with Node's own `--env-file`. */
  private async readEnvironment(): Promise<Environment> {
    const { envFile } = this.flags;
    if (envFile === undefined) return process.env;
    const { readEnvFile } = await import("./env-file.js");
    return { ...(await readEnvFile(envFile, this.warn)), ...process.env };
  }
}

export async function withProjects<Result>(
  flags: ProjectFlags,
  use: (projects: Projects) => Promise<Result>,
): Promise<Result> {
  const projects = new Projects(flags);
  try {
    return await use(projects);
  } finally {
    await projects.close();
  }
}

/** For a command that names no script. It does nothing if the manifest has errors. */
export function withCurrentProject(
  flags: ProjectFlags,
  invocation: CommandInvocation,
  use: (engine: Engine) => void | Promise<void>,
): Promise<void> {
  return withProjects(flags, async (projects) => {
    const { engine, diagnostics } = await projects.open(process.cwd());
    sayDiagnostics(diagnostics);
    if (hasErrors(diagnostics)) invocation.exitCode = ExitCode.NothingRan;
    else await use(engine);
  });
}

/** A file stands for itself, and a folder for the scripts under it, outside hidden folders and `node_modules`. */
export function findScripts(paths: readonly string[]): string[] {
  const found = paths.flatMap((path) => {
    try {
      return statSync(path).isDirectory() ? scriptsUnder(path) : [path];
    } catch (error) {
      throw new Refusal(`cannot read ${path}: ${describeFileError(error)}`);
    }
  });
  if (found.length === 0) throw new Refusal(`there are no .ai files in ${paths.join(", ")}`);
  return [...new Set(found)];
}

function scriptsUnder(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith(".") && name !== "node_modules")
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return scriptsUnder(path);
      return SCRIPT_EXTENSIONS.includes(extname(path)) ? [path] : [];
    });
}

/** What `createRuntime` and the command line are both built on. */
import { createAIClient, type AIClientOptions } from "../ai/index.js";
import { McpServers } from "../effects/mcp/operations.js";
import { RecordTypes } from "../language/vm/index.js";
import type { DocumentParser } from "../library/documents/document.js";
import type { Manifest } from "../manifest/index.js";
import { hasErrors, type Diagnostic } from "../support/diagnostic.js";
import { Fault } from "../support/fault.js";
import type { Source } from "../support/source.js";
import { JobPool } from "../support/system/jobs/pool.js";
import { runAtOnce, Turns } from "../support/work.js";
import type { Script } from "./api.js";
import { declareHostModules, type HostModules } from "./modules/host-modules.js";
import { Loader } from "./modules/loader.js";
import { locateScript } from "./modules/locate.js";
import { StandardLibrary } from "./modules/standard-library.js";
import { CompiledProgram } from "./program.js";
import type { Services } from "./services.js";

interface EngineOptions extends Omit<AIClientOptions, "config"> {
  readonly manifest?: Manifest;
  readonly host?: HostModules;
  readonly parsers?: Readonly<Record<string, DocumentParser>>;
  readonly onWarning?: Services["onWarning"];
}

export interface Compilation {
  /** Absent if any diagnostic is an error. */
  readonly program?: CompiledProgram;
  /** With a program: its script, and each file that it imports. */
  readonly sources?: readonly Source[];
  readonly diagnostics: readonly Diagnostic[];
}

export class Engine {
  manifest: Manifest | undefined;
  readonly services: Services;
  readonly library = new StandardLibrary();

  constructor({
    manifest,
    host = declareHostModules({}),
    parsers,
    onWarning,
    ...options
  }: EngineOptions) {
    const { env, warn } = options;
    this.manifest = manifest;
    const jobs = new JobPool();
    const ai = createAIClient({ ...options, config: manifest?.ai });
    this.services = {
      ai,
      mcp: new McpServers(manifest?.mcpServers ?? [], env),
      host,
      parsers,
      env,
      warn,
      onWarning,
      jobs,
      records: new RecordTypes(),
      turns: new Turns(),
      running: new Set(),
      runEnded: new Fault("Aborted", "the run has ended"),
      isClosed: false,
    };
  }

  /** For later runs and compilations. If it throws, nothing has changed. */
  reconfigure(manifest: Manifest | undefined): void {
    this.services.ai.reconfigure(manifest?.ai);
    this.manifest = manifest;
  }

  /** At once and without limits, for a tool that has the process to itself. A host uses `Compiling`. */
  compile(script: Script): Compilation {
    const loader = new Loader(this.library, this.services.host);
    const module = runAtOnce(loader.load(locateScript(script, this.manifest)));
    const { diagnostics, sources } = loader;
    if (!module || hasErrors(diagnostics)) return { diagnostics };
    return { program: new CompiledProgram(module, this.services), diagnostics, sources };
  }

  async close(): Promise<void> {
    const { services } = this;
    services.isClosed = true;
    for (const lifetime of services.running)
      lifetime.abort(new Fault("Aborted", "the runtime was closed"));
    await Promise.all([services.ai.close(), services.mcp.close(), services.jobs.close()]);
  }
}

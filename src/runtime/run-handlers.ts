/** The handlers of one run, set up from the host's options. */
import { Readable } from "node:stream";
import type { AISession, Budget } from "../ai/index.js";
import { AIHandlers } from "../effects/ai/handlers.js";
import type { Handler, Handlers } from "../effects/handler.js";
import { createStandardHandlers, type StandardHandlers } from "../effects/index.js";
import type { McpSession } from "../effects/mcp/index.js";
import { hostFault } from "../support/fault.js";
import type { RunOptions } from "./api.js";
import type { Services } from "./services.js";

/** Beyond the public options: an account that several runs share, in place of their model limits. */
export interface BudgetOption {
  readonly budget?: Budget;
}

export class RunHandlers {
  readonly session: AISession;
  private readonly ai: AIHandlers;
  private mcp: McpSession | undefined;
  private standard: StandardHandlers | undefined;

  constructor(
    private readonly services: Services,
    private readonly options: RunOptions & BudgetOption,
    private readonly maxMemoryBytes: number,
  ) {
    const { ai, limits, budget, onEvent } = options;
    this.session = services.ai.startSession({ ...ai, limits, budget, onEvent });
    this.ai = new AIHandlers(this.session);
  }

  readonly handlerFor = (key: string): Handler => {
    const handler =
      this.services.host.handlers.get(key) ??
      this.ai.handlers[key] ??
      this.handlersMadeOnUse(key)[key];
    if (!handler) throw new Error(`\`${key}\` has no handler`);
    return handler;
  };

  async close(): Promise<void> {
    await this.mcp?.close();
    await this.ai.close();
    await this.standard?.close();
  }

  private handlersMadeOnUse(key: string): Handlers {
    if (!key.startsWith("std/mcp.")) return this.standardHandlers();
    return (this.mcp ??= this.services.mcp.startSession()).handlers;
  }

  private standardHandlers(): Handlers {
    const { stdin, argv, fsRoot, allowHosts, allowEnv } = this.options;
    const { env, parsers, jobs, warn } = this.services;
    this.standard ??= createStandardHandlers({
      stdout: this.output("stdout"),
      stderr: this.output("stderr"),
      stdin: typeof stdin === "string" ? Readable.from([stdin]) : stdin,
      args: argv,
      maxReadBytes: this.maxMemoryBytes,
      fsRoot,
      allowHosts,
      allowEnv,
      parsers,
      jobs,
      env,
      warn,
    });
    return this.standard.handlers;
  }

  private output(name: "stdout" | "stderr"): (text: string) => void | Promise<void> {
    const write = this.options[name] ?? ((text: string): unknown => writeTo(process[name], text));
    const fail = (cause: unknown): never => {
      throw hostFault(`writing to \`${name}\``, cause);
    };
    return (text) => {
      try {
        const written = write(text);
        return written instanceof Promise ? written.then(() => undefined, fail) : undefined;
      } catch (error) {
        return fail(error);
      }
    };
  }
}

/** Waits when the stream is full, so that a slow reader holds the script back. */
function writeTo(stream: NodeJS.WriteStream, text: string): Promise<void> | undefined {
  if (stream.write(text)) return undefined;
  return new Promise((resolve) => stream.write("", () => resolve()));
}

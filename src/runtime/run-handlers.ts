/** The handlers of one run, set up from the host's options. */
import { Readable } from "node:stream";
import type { AISession, Budget } from "../ai/index.js";
import { AIHandlers } from "../effects/ai/operations.js";
import type { Handler, Handlers } from "../effects/operation.js";
import { createStandardHandlers, type StandardHandlers } from "../effects/index.js";
import type { Output } from "../effects/io/operations.js";
import type { McpSession } from "../effects/mcp/index.js";
import type { Fault } from "../support/fault.js";
import { callHost, Listeners, type Warn } from "../support/host-callbacks.js";
import type { RunOptions } from "./api.js";
import type { Services } from "./services.js";

/** Beyond the public options: an account that several runs share, in place of their model limits. */
export interface BudgetOption {
  readonly budget?: Budget;
}

export class RunHandlers {
  readonly session: AISession;
  /** Unlike that of the services, it fails this run if `onWarning` fails. */
  readonly warn: Warn;
  readonly listeners: Listeners;
  private readonly ai: AIHandlers;
  private mcp: McpSession | undefined;
  private standard: StandardHandlers | undefined;

  constructor(
    private readonly services: Services,
    private readonly options: RunOptions & BudgetOption,
    private readonly maxMemoryBytes: number,
    stop: (fault: Fault) => void,
  ) {
    const { ai, limits, budget } = options;
    this.listeners = new Listeners(stop, services.warn);
    const { onWarning } = services;
    const warn = onWarning ? this.listeners.guard("`onWarning`", onWarning) : services.warn;
    const onEvent = options.onEvent && this.listeners.guard("the event listener", options.onEvent);
    this.warn = warn;
    this.session = services.ai.startSession({ ...ai, limits, budget, onEvent, warn });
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
    return (this.mcp ??= this.services.mcp.startSession(this.warn)).handlers;
  }

  private standardHandlers(): Handlers {
    const { stdin, argv, fsRoot, allowHosts, allowEnv } = this.options;
    const { env, parsers, jobs } = this.services;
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
      warn: this.warn,
    });
    return this.standard.handlers;
  }

  private output(name: "stdout" | "stderr"): Output {
    const write = this.options[name] ?? ((text: string): unknown => writeTo(process[name], text));
    const culprit = `writing to \`${name}\``;
    return (text, signal) => callHost(culprit, () => write(text), signal, this.services.warn);
  }
}

/** Waits when the stream is full, so that a slow reader holds the script back. */
function writeTo(stream: NodeJS.WriteStream, text: string): Promise<void> | undefined {
  if (stream.write(text)) return undefined;
  return new Promise((resolve) => stream.write("", () => resolve()));
}

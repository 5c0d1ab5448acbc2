/** The handlers of one run, set up from the host's options. */
import { Readable } from "node:stream";
import type { AISession, Budget } from "../ai/index.js";
import { StandardEffects } from "../effects/index.js";
import type { Output } from "../effects/io/operations.js";
import type { OperationContext } from "../effects/operation.js";
import type { Fault } from "../support/fault.js";
import { callHost, Listeners, type Warn } from "../support/host-callbacks.js";
import { withFields } from "../support/with-fields.js";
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
  readonly standard: StandardEffects;

  constructor(
    private readonly services: Services,
    private readonly options: RunOptions & BudgetOption,
    maxMemoryBytes: number,
    stop: (fault: Fault) => void,
  ) {
    const { ai, limits, budget, stdin, argv, fsRoot, allowHosts, allowEnv } = options;
    this.listeners = new Listeners(stop, services.warn);
    const { onWarning, env, parsers = {}, jobs, mcp } = services;
    const warn = onWarning ? this.listeners.guard("`onWarning`", onWarning) : services.warn;
    const onEvent = options.onEvent && this.listeners.guard("the event listener", options.onEvent);
    this.warn = warn;
    this.session = services.ai.startSession(withFields(ai, { limits, budget, onEvent, warn }));
    this.standard = new StandardEffects({
      session: this.session,
      stdout: this.output("stdout"),
      stderr: this.output("stderr"),
      stdin: typeof stdin === "string" ? Readable.from([stdin]) : stdin,
      argv,
      maxMemoryBytes,
      fsRoot,
      allowHosts,
      allowEnv,
      parsers,
      jobs,
      mcp,
      env,
      warn,
    });
  }

  perform(key: string, context: OperationContext, args: readonly unknown[]): unknown {
    const hosts = this.services.host.handlers.get(key);
    return hosts ? hosts(context, args) : this.standard.perform(key, context, args);
  }

  private output(name: "stdout" | "stderr"): Output {
    const write = this.options[name] ?? ((text: string): unknown => writeTo(process[name], text));
    const culprit = `writing to \`${name}\``;
    return (text, signal) => callHost(culprit, () => write(text), signal, this.services.warn);
  }
}

/** Waits when the stream is full, so that a slow reader holds the script back. */
export function writeTo(stream: NodeJS.WriteStream, text: string): Promise<void> | undefined {
  if (stream.write(text)) return undefined;
  return new Promise((resolve) => stream.write("", () => resolve()));
}

/** One run: the interpreter works until it needs an effect, the gate answers, and it goes on. */
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Usage } from "../ai/index.js";
import { ExitRequest } from "../effects/handler.js";
import { Fault } from "../support/fault.js";
import { DEFAULT_EMBEDDED_MEMORY_MB, MEGABYTE } from "../support/limits.js";
import { count } from "../support/words.js";
import { Machine, type Executable, type Fiber, type Meter, type Value } from "../vm/index.js";
import type { RunOptions, ScriptFrame } from "./api.js";
import { fromHost } from "./convert/from-host.js";
import type { Entry } from "./entry.js";
import { RunError, type RunErrorDetails } from "./errors.js";
import { Gate } from "./gate.js";
import { Lifetime } from "./lifetime.js";
import { RunHandlers } from "./run-handlers.js";
import type { Services } from "./services.js";

/** Turns the entry's value into what the caller wants, within the run's limits. */
export type Finish<Result> = (value: Value, meter: Meter) => Result;

export interface Finished<Result> {
  /** Absent after `exit(0)`. */
  readonly value?: Result;
  readonly usage: Usage;
}

export class Run {
  private readonly lifetime: Lifetime;
  private readonly handlers: RunHandlers;
  private readonly machine: Machine;
  private readonly gate: Gate;

  constructor(
    private readonly services: Services,
    executable: Executable,
    private readonly options: RunOptions,
  ) {
    const { limits = {}, caps, signal } = options;
    const maxMemoryBytes = (limits.memoryMb ?? DEFAULT_EMBEDDED_MEMORY_MB) * MEGABYTE;
    this.handlers = new RunHandlers(services, options, maxMemoryBytes);
    this.lifetime = new Lifetime(signal, limits.timeoutMs);
    this.machine = new Machine(executable, {
      maxSteps: limits.steps,
      maxMemoryBytes,
      poll: this.lifetime.check,
    });
    this.gate = new Gate({
      caps: new Set(caps),
      handlerFor: this.handlers.handlerFor,
      records: services.records,
      meter: this.machine.meter,
    });
  }

  /** Rejects with a `RunError`. */
  async execute<Result>(entry: Entry, finish: Finish<Result>): Promise<Finished<Result>> {
    const { services, lifetime, machine, handlers } = this;
    services.running.add(lifetime);
    let fiber: Fiber | undefined;
    try {
      lifetime.check();
      fiber = machine.start(entry.global, entry.typeArguments, this.readArguments(entry));
      const value = await this.drive(fiber, lifetime.signal);
      fiber = undefined;
      return { value: finish(value, machine.meter), usage: handlers.session.usage };
    } catch (error) {
      const details = { ...(fiber && stackOf(fiber)), usage: handlers.session.usage };
      if (error instanceof Fault) throw new RunError(error, details);
      if (!(error instanceof ExitRequest)) throw error;
      if (error.exitCode === 0) return { usage: details.usage };
      throw new RunError(
        { code: "ScriptError", message: error.message },
        { ...details, exitCode: error.exitCode },
      );
    } finally {
      services.running.delete(lifetime);
      lifetime.abort(new Fault("Aborted", "the run has ended"));
      await handlers.close();
    }
  }

  private async drive(fiber: Fiber, signal: AbortSignal): Promise<Value> {
    for (;;) {
      const outcome = fiber.run();
      if (outcome.kind === "done") return outcome.value;
      this.lifetime.check();
      if (outcome.kind === "yield") {
        await nextTurn();
      } else {
        const result = this.gate.perform(outcome, signal);
        fiber.resume(result instanceof Promise ? await result : result);
      }
      this.lifetime.check();
    }
  }

  private readArguments({ global, parameters }: Entry): Value[] {
    const { args = [] } = this.options;
    if (args.length !== parameters.length) {
      const takes = count(parameters.length, "argument");
      throw new Fault(
        "HostError",
        `\`${global.name}\` takes ${takes}, but \`args\` has ${args.length}`,
      );
    }
    if (parameters.length === 0) return [null];
    return parameters.map((type, index) => {
      const name = global.parameters[index]?.name;
      const subject = `argument ${index + 1}${name ? ` (\`${name}\`)` : ""} of \`${global.name}\``;
      return fromHost(args[index], type, subject, this.services.records, this.machine.meter);
    });
  }
}

function stackOf(fiber: Fiber): RunErrorDetails {
  const { frames, omitted, omittedAt } = fiber.stackTrace();
  const scriptStack = frames.map(({ name = "<lambda>", span }): ScriptFrame => ({
    function: name,
    file: span.source.name,
    ...span.source.position(span.start),
  }));
  return {
    scriptStack,
    omittedFrames: omitted > 0 ? { count: omitted, before: omittedAt } : undefined,
  };
}

/** One run: the interpreter works until it needs an effect, the gate answers, and it goes on. */
import type { Usage } from "../ai/index.js";
import { ExitRequest } from "../effects/handler.js";
import { Fault } from "../support/fault.js";
import { DEFAULT_EMBEDDED_MEMORY_MB, MEGABYTE } from "../support/limits.js";
import { count } from "../support/words.js";
import { Machine, type Executable, type Meter, type Value } from "../vm/index.js";
import type { RunOptions, ScriptFrame } from "./api.js";
import { fromHost } from "./convert/from-host.js";
import type { Entry } from "./entry.js";
import { RunError, type RunErrorDetails } from "./errors.js";
import { Gate } from "./gate.js";
import { Lifetime } from "./lifetime.js";
import { RunHandlers } from "./run-handlers.js";
import type { Services } from "./services.js";
import { Tasks, type Task } from "./tasks.js";

const MAX_FRAMES = 40;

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
  private readonly tasks: Tasks;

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
    const gate = new Gate({
      caps: new Set(caps),
      handlerFor: this.handlers.handlerFor,
      records: services.records,
      meter: this.machine.meter,
    });
    this.tasks = new Tasks(this.machine, gate, this.lifetime);
  }

  /** Rejects with a `RunError`. */
  async execute<Result>(entry: Entry, finish: Finish<Result>): Promise<Finished<Result>> {
    const { services, lifetime, machine, handlers, tasks } = this;
    services.running.add(lifetime);
    try {
      lifetime.check();
      const fiber = machine.start(entry.global, entry.typeArguments, this.readArguments(entry));
      const value = await tasks.drive({ fiber });
      return { value: finish(value, machine.meter), usage: handlers.session.usage };
    } catch (error) {
      const details = { ...stackOf(tasks.failure?.task), usage: handlers.session.usage };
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

/** The frames of the task that failed, then of those that waited for it, as far as is readable. */
function stackOf(failed: Task | undefined): RunErrorDetails {
  const scriptStack: ScriptFrame[] = [];
  let omittedFrames: RunErrorDetails["omittedFrames"];
  for (let task = failed; task; task = task.parent) {
    const { frames, omitted, omittedAt } = task.fiber.stackTrace();
    if (omittedFrames || scriptStack.length >= MAX_FRAMES) {
      const { count: earlier = 0, before = scriptStack.length } = omittedFrames ?? {};
      omittedFrames = { count: earlier + frames.length + omitted, before };
      continue;
    }
    if (omitted > 0) omittedFrames = { count: omitted, before: scriptStack.length + omittedAt };
    for (const { name = "<lambda>", span } of frames) {
      scriptStack.push({
        function: name,
        file: span.source.name,
        ...span.source.position(span.start),
      });
    }
  }
  return { scriptStack, omittedFrames };
}

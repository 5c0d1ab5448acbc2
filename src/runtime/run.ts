/** One run: the interpreter works until it needs an effect, the gate answers, and it goes on. */
import type { Usage } from "../ai/index.js";
import { ExitRequest } from "../effects/operation.js";
import type { Ending, Journal } from "../journal/journal.js";
import { Secrets } from "../journal/secrets.js";
import { ERR } from "../language/check/builtin-types.js";
import { Compound, FromHost, Machine } from "../language/vm/index.js";
import type { Executable, Meter, Value } from "../language/vm/index.js";
import { Fault, hostFault, isStackOverflow } from "../support/fault.js";
import { warnOfLate } from "../support/host-callbacks.js";
import { DEFAULT_EMBEDDED_MEMORY_MB, MEGABYTE } from "../support/limits.js";
import { withFields } from "../support/with-fields.js";
import { count } from "../support/words.js";
import { limitExceeded } from "../support/work.js";
import type { RunOptions, ScriptFrame } from "./api.js";
import { Branch } from "./branch.js";
import type { Entry } from "./entry.js";
import { RunError, type RunErrorDetails } from "./errors.js";
import { Gate } from "./gate.js";
import { Journalling } from "./journalling.js";
import { Lifetime } from "./lifetime.js";
import { RunHandlers } from "./run-handlers.js";
import { RunSecrets } from "./run-secrets.js";
import type { Services } from "./services.js";
import { Tasks, type Task } from "./tasks.js";

const MAX_FRAMES = 40;

/** Turns the entry's value into what the caller wants, within the run's limits. */
export type Finish<Result> = (value: Value, meter: Meter) => Result | Promise<Result>;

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
  private readonly secrets: RunSecrets;
  private readonly journalling: Journalling | undefined;
  private hasJournalBegun = false;
  private journalRefusal: Fault | undefined;

  constructor(
    private readonly services: Services,
    executable: Executable,
    private readonly options: RunOptions,
    journal?: Journal,
  ) {
    const { limits = {}, caps, signal } = options;
    const maxMemoryBytes = (limits.memoryMb ?? DEFAULT_EMBEDDED_MEMORY_MB) * MEGABYTE;
    const stop = (reason: Fault): void => this.lifetime.abort(reason);
    this.secrets = new RunSecrets(services.env, options.allowEnv);
    const onEvent = this.secrets.inEvents(options.onEvent);
    this.handlers = new RunHandlers(
      services,
      withFields(options, { onEvent }),
      maxMemoryBytes,
      stop,
    );
    this.lifetime = new Lifetime(signal, limits.timeoutMs);
    this.machine = new Machine(executable, {
      maxSteps: limits.steps,
      maxMemoryBytes,
      poll: this.lifetime.check,
      turns: services.turns,
    });
    this.journalling =
      journal &&
      new Journalling(journal, {
        signal: this.lifetime.signal,
        stop,
        book: (charges) => this.handlers.session.book(charges),
        isQueued: (parMap, index) => this.tasks.isQueued(parMap, index),
        meter: this.machine.meter,
        records: services.records,
        variables: (version) => Secrets.ofVariables(services.env, options.allowEnv ?? [], version),
        warn: this.handlers.warn,
        onReplayed: (key, result) => this.handlers.standard.noteReplayed(key, result),
      });
    const gate = new Gate({
      caps: new Set(caps),
      handlers: this.handlers,
      records: services.records,
      meter: this.machine.meter,
      journalling: this.journalling,
    });
    this.tasks = new Tasks(this.machine, gate, this.lifetime, services.turns, journal);
  }

  /** Rejects with a `RunError`, or with a plain fault if its journal won't let it begin. */
  async execute<Result>(entry: Entry, finish: Finish<Result>): Promise<Finished<Result>> {
    const { services, lifetime, machine, handlers, tasks, journalling } = this;
    let value: Result | undefined;
    let isErr = false;
    let thrown: { readonly error: unknown } | undefined;
    services.running.add(lifetime);
    try {
      lifetime.check();
      const args = await this.readArguments(entry);
      const fiber = machine.start(entry.global, entry.typeArguments, args);
      if (journalling) await this.beginJournal(journalling, entry, args);
      const result = await tasks.drive({ fiber, branch: new Branch() });
      isErr = result instanceof Compound && result.shape === ERR;
      machine.meter.building = 0;
      value = await finish(result, machine.meter);
    } catch (error) {
      thrown = { error: asLimit(error) };
    }
    services.running.delete(lifetime);
    lifetime.abort(services.runEnded);
    await handlers.standard.close();

    const { usage } = handlers.session;
    try {
      if (this.hasJournalBegun)
        await journalling!.end({ ...this.endingOf(thrown?.error, isErr), usage });
    } catch (error) {
      if (!thrown || thrown.error instanceof ExitRequest) thrown = { error };
    }
    const unheard = await handlers.listeners.end(lifetime.remainingMs, lifetime.hostSignal);
    if (unheard && (!thrown || thrown.error instanceof ExitRequest)) thrown = { error: unheard };
    else if (unheard && unheard !== thrown?.error) warnOfLate(unheard, services.warn);
    if (!thrown) return { value, usage };
    const { error } = thrown;
    if (this.journalRefusal) throw this.journalRefusal;
    const details = { ...stackOf(tasks.failure?.task), usage };
    if (error instanceof Fault) throw new RunError(this.secrets.inFailure(error), details);
    if (!(error instanceof ExitRequest)) throw this.secrets.inBug(error);
    if (error.exitCode === 0) return { usage };
    throw new RunError(
      { code: "ScriptError", message: error.message },
      { ...details, exitCode: error.exitCode },
    );
  }

  private async beginJournal(journalling: Journalling, entry: Entry, args: Value[]): Promise<void> {
    const { argv, ai } = this.options;
    const usesModel = entry.effects.includes("AI");
    const model = usesModel ? this.services.ai.defaultModelName(ai?.model) : undefined;
    try {
      await journalling.begin({ args, parameters: entry.parameters, argv, model });
      this.hasJournalBegun = true;
    } catch (error) {
      if (error instanceof Fault && error.code === "HostError") this.journalRefusal = error;
      throw error;
    }
  }

  private endingOf(error: unknown, isErr: boolean): Omit<Ending, "usage"> {
    if (error === undefined) return { status: isErr ? "failed" : "done" };
    const branch = this.tasks.failure?.task.branch.name;
    if (error instanceof ExitRequest) return { status: "exited", branch };
    const fault = error instanceof Fault ? error : hostFault("the run", error);
    if (error === this.lifetime.signal.reason) return { status: "interrupted", fault };
    return { status: "failed", fault, branch };
  }

  private async readArguments({ global, parameters }: Entry): Promise<Value[]> {
    const { args = [] } = this.options;
    if (args.length !== parameters.length) {
      const takes = count(parameters.length, "argument");
      const message = `\`${global.name}\` takes ${takes}, but \`args\` has ${args.length}`;
      throw new Fault("HostError", message);
    }
    if (parameters.length === 0) return [null];
    const values: Value[] = [];
    for (const [index, type] of parameters.entries()) {
      const name = global.parameters[index]?.name;
      const subject = `argument ${index + 1}${name ? ` (\`${name}\`)` : ""} of \`${global.name}\``;
      const reader = new FromHost(
        args[index],
        type,
        subject,
        this.services.records,
        this.machine.meter,
      );
      const reading = reader.inTurns((value) => values.push(value));
      // Small arguments are all copied before the host can change them.
      if (reading instanceof Promise) await reading;
    }
    return values;
  }
}

/** What a script hands to an operation may be too much for the engine, wherever it ends up. */
function asLimit(error: unknown): unknown {
  if (isStackOverflow(error)) {
    return limitExceeded("nesting", "a value, a type or an expression is nested too deeply");
  }
  const isTooLong =
    error instanceof RangeError && /^Invalid (string|array) length/.test(error.message);
  return isTooLong ? limitExceeded("memory", "a text or a list is too long to be made") : error;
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

/** Puts a run's operations to its journal, as plain JSON without credentials. */
import type { Charge } from "../ai/index.js";
import type { StreamBatch } from "../effects/ai/operations.js";
import { traitsOf } from "../effects/index.js";
import { VERSION } from "../journal/format.js";
import type {
  Ending,
  Failure,
  Invocation,
  Journal,
  JournalledRun,
  Operation,
  Outcome,
} from "../journal/journal.js";
import type { WholeSecrets } from "../journal/marks.js";
import type { Secrets } from "../journal/secrets.js";
import { digestOf, restore, store, type Stored } from "../journal/stored.js";
import type { Type } from "../language/check/types.js";
import { asPausable, Meter, ToHost, type RecordTypes, type Value } from "../language/vm/index.js";
import { Fault } from "../support/fault.js";
import { after, runInTurns, type Pausable } from "../support/work.js";
import type { Branch } from "./branch.js";
import { WithoutDefaults } from "./without-defaults.js";

/** One operation, in the stages that a live run and a replay put together differently. */
export interface Step {
  readonly key: string;
  readonly args: readonly unknown[];
  readonly parameters: readonly Type[];
  /** Checks the grant and draws on the `@limit`s. */
  readonly admit: () => void;
  /** Gives the handler's data, or a promise of it. */
  readonly perform: (onCharge: (charge: Charge) => void) => unknown;
  readonly accept: (data: unknown) => Value | Promise<Value>;
}

interface JournallingOptions extends Omit<JournalledRun, "invocation"> {
  readonly records: RecordTypes;
  /** What is secret depends on the journal's version. */
  readonly variables: (version: number) => Secrets;
  readonly warn: (message: string) => void;
  /** Told each result that the journal gives, if the run may go on live. */
  readonly onReplayed: (key: string, result: unknown) => void;
}

/** What a run starts with. */
export interface Given {
  readonly args: readonly Value[];
  readonly parameters: readonly Type[];
  readonly argv?: readonly string[];
  readonly model?: string;
}

export class Journalling {
  private readonly withoutDefaults: WithoutDefaults;
  /** Charges that no outcome has yet, a list for each call in progress. */
  private readonly unrecorded = new Set<Charge[]>();
  /** By the number of a live stream: its list in `unrecorded`. */
  private readonly streams = new Map<unknown, Charge[]>();
  /** By the number of a live stream that may hold a secret. */
  private readonly regroupers = new Map<number, WholeSecrets>();
  /** Set once the journal has begun. */
  private variables!: Secrets;
  /** Of the operations' faults: the messages without the credentials of their requests. */
  private readonly safeMessages = new Map<Failure, string>();

  constructor(
    readonly journal: Journal,
    private readonly options: JournallingOptions,
  ) {
    this.withoutDefaults = new WithoutDefaults(options.records);
  }

  /** Rejects with a `HostError` fault if the journal is not one that this run can use. */
  async begin(given: Given): Promise<void> {
    const invocation = await this.inTurns(this.invocationOf(given));
    await this.journal.begin({ ...this.options, invocation });
    this.variables = this.options.variables(this.journal.version ?? VERSION);
  }

  step(branch: Branch, step: Step): Value | Promise<Value> {
    const id = branch.nextId();
    return after(this.inTurns(this.request(branch, step)), (args) => {
      const operation = { id, alias: branch.alias, op: step.key, args };
      return this.ask(operation, step, branch.secrets!);
    });
  }

  async end({ fault, ...ending }: Omit<Ending, "charges">): Promise<void> {
    const charges = [...this.unrecorded].flat();
    const message =
      fault &&
      (this.safeMessages.get(fault) ?? (await this.inTurns(this.variables.hide(fault.message))));
    await this.journal.end({
      ...ending,
      fault: fault && { code: fault.code, message: message as string },
      charges: charges.length > 0 ? charges : undefined,
    });
  }

  /** It is of the values that the script gets, so it doesn't matter how the host spelled them. */
  private *invocationOf({ args, parameters, argv = [], model }: Given): Pausable<Invocation> {
    // It has a meter of its own, as a run's steps are the same with a journal as without.
    const meter = new Meter({ maxMemoryBytes: Infinity });
    const values = args.slice(0, parameters.length);
    const copies = yield* asPausable(
      new ToHost(values, parameters, this.options.records, meter).pieces(),
    );
    const { digest } = yield* digestOf(yield* this.stored(copies, parameters));
    const argvDigest = argv.length > 0 ? (yield* digestOf([...argv])).digest : undefined;
    return { arguments: digest, argv: argvDigest, model };
  }

  private *stored(args: readonly unknown[], parameters: readonly Type[]): Pausable<Stored[]> {
    const given = yield* this.withoutDefaults.of(args, (index) => parameters[index]!);
    return (yield* store(given)) as Stored[];
  }

  private *request(branch: Branch, { key, args, parameters }: Step): Pausable<Stored[]> {
    const given = yield* this.stored(args, parameters);
    const hidden = yield* (branch.secrets ?? this.variables).hideInRequest(key, given);
    branch.secrets = hidden.secrets;
    return hidden.args;
  }

  private ask(operation: Operation, step: Step, secrets: Secrets): Value | Promise<Value> {
    const { op } = operation;
    const { modelCall } = traitsOf(op);
    const isStream = modelCall === "opening" || modelCall === "pull";
    const charges = (modelCall === "pull" && this.streams.get(step.args[0])) || [];
    /** Set if the operation is performed in this run, which then sees what no journal may hold. */
    let live: (() => Value) | undefined;

    const succeed = (data: unknown): Outcome | Promise<Outcome> =>
      after(step.accept(data), (value) => {
        live = () => value;
        if (isStream) this.followStream(data as StreamBatch, charges);
        const isUnit = value === null && data === undefined;
        const storing = isUnit ? undefined : this.inTurns(storeResult(op, data, secrets));
        return after(storing, (result) => ({ result, charges: this.take(charges) }));
      });
    const fail = (error: unknown): Outcome | Promise<Outcome> => {
      if (!(error instanceof Fault) || this.options.signal.aborted) throw error;
      live = () => {
        throw error;
      };
      return after(this.inTurns(secrets.hideInResult(op, error.message)), (hidden) => {
        const message = hidden as string;
        this.safeMessages.set(error, message);
        return { fault: { code: error.code, message }, charges: this.take(charges) };
      });
    };
    const perform = (): Outcome | Promise<Outcome> => {
      try {
        step.admit();
        const data = step.perform((charge) => {
          charges.push(charge);
          this.unrecorded.add(charges);
        });
        const outcome = after(data, (given) =>
          succeed(isStream ? this.regroup(given as StreamBatch, secrets) : given),
        );
        return outcome instanceof Promise ? outcome.catch(fail) : outcome;
      } catch (error) {
        return fail(error);
      }
    };
    return after(this.journal.step(operation, perform), (outcome) =>
      live ? live() : this.repeat(step, outcome, secrets),
    );
  }

  private repeat(step: Step, outcome: Outcome, secrets: Secrets): Value | Promise<Value> {
    return after(this.inTurns(this.recall(step, outcome, secrets)), (data) =>
      after(step.accept(data), (value) => {
        if (!this.journal.isOffline) this.options.onReplayed(step.key, data);
        return value;
      }),
    );
  }

  /** Gives the data that the handler gave, or throws its fault. */
  private *recall(
    step: Step,
    { result, fault, charges }: Outcome,
    secrets: Secrets,
  ): Pausable<unknown> {
    if (charges) this.options.book(charges);
    if (fault) {
      const message = yield* secrets.reveal(fault.message, () => {});
      const error = new Fault(fault.code, message as string);
      this.safeMessages.set(error, fault.message);
      throw error;
    }
    step.admit();
    if (result === undefined) return undefined;
    const onLacking = (name: string): void => this.lackSecret(step.key, name);
    return yield* restore(yield* secrets.reveal(result, onLacking));
  }

  private inTurns<Result>(task: Pausable<Result>): Result | Promise<Result> {
    return runInTurns(task, this.options.meter);
  }

  /** A run that goes on live would send the mark in place of the credential. */
  private lackSecret(op: string, name: string): void {
    if (this.journal.isOffline) return;
    if (traitsOf(op).reads === "variables") {
      const remedy = `set it, and allow it with \`--allow-env ${name}\` (\`allowEnv\` when embedding)`;
      const message = `a journal doesn't hold the value of ${name}; to resume, ${remedy}`;
      throw new Fault("HostError", message);
    }
    const { warn = this.options.warn } = this.journal;
    warn(
      `a journal holds no credentials, so the result of \`${op}\` has [secret:${name}] in place of one`,
    );
  }

  private regroup(batch: StreamBatch, secrets: Secrets): StreamBatch {
    const regrouper = this.regroupers.get(batch.stream) ?? secrets.keepWhole();
    if (!regrouper) return batch;
    if (batch.result) this.regroupers.delete(batch.stream);
    else this.regroupers.set(batch.stream, regrouper);
    return regrouper.regroup(batch);
  }

  private followStream({ stream, result }: StreamBatch, charges: Charge[]): void {
    if (result) this.streams.delete(stream);
    else this.streams.set(stream, charges);
  }

  private take(charges: Charge[]): Charge[] | undefined {
    return this.unrecorded.delete(charges) ? charges.splice(0) : undefined;
  }
}

function* storeResult(op: string, data: unknown, secrets: Secrets): Pausable<Stored> {
  return yield* secrets.hideInResult(op, yield* store(data));
}

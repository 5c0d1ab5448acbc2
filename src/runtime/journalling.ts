/** Puts a run's operations to its journal, as plain JSON without credentials. */
import type { Charge } from "../ai/index.js";
import type { Type } from "../check/types.js";
import type { Handler } from "../effects/handler.js";
import type {
  Ending,
  Failure,
  Journal,
  JournalledRun,
  Outcome,
} from "../effects/journal/journal.js";
import { OPEN_STREAM, PULL } from "../effects/journal/operations.js";
import { hide, hideInRequest, hideInResult, reveal } from "../effects/journal/secrets.js";
import type { Secrets } from "../effects/journal/secrets.js";
import { restore, store } from "../effects/journal/stored.js";
import { Fault } from "../support/fault.js";
import type { RecordTypes, Value } from "../vm/index.js";
import type { Branch } from "./branch.js";
import { WithoutDefaults } from "./convert/without-defaults.js";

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
  readonly onReplayed?: Handler["onReplayed"];
}

export interface JournallingOptions extends JournalledRun {
  readonly records: RecordTypes;
  readonly variables: Secrets;
  readonly warn: (message: string) => void;
}

export class Journalling {
  private readonly withoutDefaults: WithoutDefaults;
  /** Charges that no outcome has yet, a list for each call in progress. */
  private readonly unrecorded = new Set<Charge[]>();
  /** By the number of a live stream: its list in `unrecorded`. */
  private readonly streams = new Map<unknown, Charge[]>();
  /** Of the operations' faults: the messages without the credentials of their requests. */
  private readonly safeMessages = new Map<Failure, string>();

  constructor(
    readonly journal: Journal,
    private readonly options: JournallingOptions,
  ) {
    this.withoutDefaults = new WithoutDefaults(options.records);
  }

  begin(): void {
    this.journal.begin?.(this.options);
  }

  step(branch: Branch, step: Step): Value | Promise<Value> {
    const { key: op, parameters } = step;
    const { signal, variables } = this.options;
    const given = step.args.map((data, index) =>
      store(this.withoutDefaults.of(data, parameters[index]!)),
    );
    const { args, secrets } = hideInRequest(op, given, branch.secrets ?? variables);
    branch.secrets = secrets;
    const charges = (op === PULL && this.streams.get(step.args[0])) || [];
    /** Set if the operation is performed in this run, which then sees what no journal may hold. */
    let live: (() => Value) | undefined;

    const succeed = (data: unknown): Outcome | Promise<Outcome> => {
      const value = step.accept(data);
      return value instanceof Promise ? value.then((read) => keep(data, read)) : keep(data, value);
    };
    const keep = (data: unknown, value: Value): Outcome => {
      live = () => value;
      if (op === OPEN_STREAM || op === PULL) this.followStream(data, charges);
      const result = value === null && data === undefined ? undefined : store(data);
      const hidden = result === undefined ? undefined : hideInResult(op, result, secrets);
      return { result: hidden, charges: this.take(charges) };
    };
    const fail = (error: unknown): Outcome => {
      if (!(error instanceof Fault) || signal.aborted) throw error;
      live = () => {
        throw error;
      };
      const message = hideInResult(op, error.message, secrets) as string;
      this.safeMessages.set(error, message);
      return { fault: { code: error.code, message }, charges: this.take(charges) };
    };
    const perform = (): Outcome | Promise<Outcome> => {
      try {
        step.admit();
        const data = step.perform((charge) => {
          charges.push(charge);
          this.unrecorded.add(charges);
        });
        const outcome = data instanceof Promise ? data.then(succeed) : succeed(data);
        return outcome instanceof Promise ? outcome.catch(fail) : outcome;
      } catch (error) {
        return fail(error);
      }
    };
    const deliver = (outcome: Outcome): Value | Promise<Value> =>
      live ? live() : this.repeat(step, outcome, secrets);

    const outcome = this.journal.step({ id: branch.nextId(), op, args }, perform);
    return outcome instanceof Promise ? outcome.then(deliver) : deliver(outcome);
  }

  end({ fault, ...ending }: Omit<Ending, "charges">): void {
    const charges = [...this.unrecorded].flat();
    this.journal.end?.({
      ...ending,
      fault: fault && {
        code: fault.code,
        message:
          this.safeMessages.get(fault) ?? (hide(fault.message, this.options.variables) as string),
      },
      charges: charges.length > 0 ? charges : undefined,
    });
  }

  private repeat(
    step: Step,
    { result, fault, charges }: Outcome,
    secrets: Secrets,
  ): Value | Promise<Value> {
    if (charges) this.options.book(charges);
    if (fault) {
      const error = new Fault(fault.code, reveal(fault.message, secrets, () => {}) as string);
      this.safeMessages.set(error, fault.message);
      throw error;
    }
    step.admit();
    const onLacking = (name: string): void => this.lackSecret(step.key, name);
    const data = result === undefined ? result : restore(reveal(result, secrets, onLacking));
    const tell = (value: Value): Value => {
      if (!this.journal.isOffline) step.onReplayed?.(data as never);
      return value;
    };
    const value = step.accept(data);
    return value instanceof Promise ? value.then(tell) : tell(value);
  }

  /** A run that goes on live would send the mark in place of the credential. */
  private lackSecret(op: string, name: string): void {
    if (this.journal.isOffline) return;
    if (op.startsWith("std/env.")) {
      const remedy = `set it, and allow it with \`--allow-env ${name}\` (\`allowEnv\` when embedding)`;
      throw new Fault(
        "HostError",
        `a journal doesn't hold the value of ${name}; to resume, ${remedy}`,
      );
    }
    const { warn = this.options.warn } = this.journal;
    warn(
      `a journal holds no credentials, so the result of \`${op}\` has [secret:${name}] in place of one`,
    );
  }

  private followStream(batch: unknown, charges: Charge[]): void {
    const { stream, result } = batch as { stream: number; result: unknown };
    if (result) this.streams.delete(stream);
    else this.streams.set(stream, charges);
  }

  private take(charges: Charge[]): Charge[] | undefined {
    return this.unrecorded.delete(charges) ? charges.splice(0) : undefined;
  }
}

/**
 * Drives a run's fibers. Most operations go straight to the gate. Those that call the script's own
 * functions are carried out here, each call on a fiber of its own: `parMap`, and `handleAI` with
 * the model calls that it intercepts.
 */
import type { Journal } from "../journal/journal.js";
import {
  CONS_BYTES,
  listElements,
  makeList,
  withoutBudgets,
  type Closure,
  type EffectScope,
  type Fiber,
  type List,
  type Machine,
  type OperationRequest,
  type Value,
} from "../language/vm/index.js";
import { Fault } from "../support/fault.js";
import { strictestMode, type AIMode } from "../support/standard-effects.js";
import { after, type Turns } from "../support/work.js";
import type { Branch } from "./branch.js";
import type { Gate } from "./gate.js";
import type { Lifetime } from "./lifetime.js";

export interface Task {
  readonly fiber: Fiber;
  readonly branch: Branch;
  /** The task that waits for this one. */
  readonly parent?: Task;
  readonly interceptor?: Interceptor;
  /** While a handler answers a call, its own calls have no more freedom than that one had. */
  readonly modeCeiling?: AIMode;
}

type Surroundings = Pick<Task, "branch" | "interceptor" | "modeCeiling">;

/** The innermost `handleAI`. */
interface Interceptor {
  /** By the operation that each answers. */
  readonly handlers: ReadonlyMap<string, Closure>;
  /** A handler runs as if it were called where `handleAI` was. */
  readonly scope: EffectScope;
  readonly outer: Surroundings;
}

/** Starting a great many branches must not hold up the event loop. */
const WORKERS_PER_TURN = 1000;

export class Tasks {
  /** The first failure, which ends the run. Those after it are only its consequences. */
  failure: { readonly error: unknown; readonly task: Task } | undefined;
  /** Those that aren't waiting for branches of their own. */
  private runningBranches = 1;
  /** By the id of a running `parMap`: whether an element has yet to start. */
  private readonly queues = new Map<string, (index: number) => boolean>();

  constructor(
    private readonly machine: Machine,
    private readonly gate: Gate,
    private readonly lifetime: Lifetime,
    private readonly turns: Turns,
    private readonly journal?: Journal,
  ) {}

  async drive(task: Task): Promise<Value> {
    const { fiber } = task;
    const { lifetime } = this;
    try {
      for (;;) {
        lifetime.check();
        const outcome = fiber.run();
        if (outcome.kind === "done") return outcome.value;
        lifetime.check();
        if (outcome.kind === "yield") {
          await this.turns.next();
        } else {
          const result = this.perform(outcome, task);
          fiber.resume(result instanceof Promise ? await result : result);
        }
      }
    } catch (error) {
      const turn = this.journal?.beforeFailure?.(task.branch.name);
      if (turn) await turn;
      const failure = this.fail(error, task);
      // Tasks may be nested thousands deep, and each fails in turn.
      if (task.parent && this.turns.isOver()) await this.turns.next();
      throw failure;
    }
  }

  isQueued(parMap: string, index: number): boolean {
    return this.queues.get(parMap)?.(index) ?? false;
  }

  private perform(request: OperationRequest, task: Task): Value | Promise<Value> {
    const { definition } = request.operation;
    const key = "key" in definition ? definition.key : "";
    if (key === "std/par.parMap") return this.parMap(request, task);
    if (key === "std/ai/testing.intercept") return this.intercept(request, task);

    const { scope } = request;
    const mode = strictestMode(scope.mode, task.modeCeiling);
    const { branch, interceptor } = task;
    const handler = interceptor?.handlers.get(key);
    if (interceptor && handler) {
      const around = { branch, interceptor: interceptor.outer.interceptor, modeCeiling: mode };
      return after(this.gate.admitHandledCall(scope, branch), () =>
        this.spawn(handler, request.arguments, interceptor.scope, task, around),
      );
    }
    const capped = mode === scope.mode ? request : { ...request, scope: { ...scope, mode } };
    return this.gate.perform(capped, this.lifetime.signal, branch);
  }

  private async spawn(
    callee: Closure,
    args: readonly Value[],
    scope: EffectScope,
    parent: Task,
    { branch, interceptor, modeCeiling }: Surroundings,
  ): Promise<Value> {
    const fiber = this.machine.call(callee, args, scope);
    // Tasks nest as deep as the script likes, so each starts on an empty JavaScript stack.
    await Promise.resolve();
    return this.drive({ fiber, parent, branch, interceptor, modeCeiling });
  }

  private async parMap({ arguments: args, scope }: OperationRequest, task: Task): Promise<Value> {
    const [limit, callee, list] = args as [number, Closure, List];
    if (limit < 1)
      throw new Fault("ScriptError", `\`parMap\` needs a limit of 1 or more, not ${limit}`);
    const { machine } = this;
    // Each element is replaced by its result.
    const values = listElements(list);
    let next = 0;
    const id = task.branch.nextId();
    const branchFor = task.branch.fork(id);
    if (this.journal) this.queues.set(id, (index) => index >= next && index < values.length);
    const work = async (): Promise<void> => {
      this.countBranches(1);
      while (next < values.length) {
        const index = next++;
        const around = { ...task, branch: branchFor(index) };
        values[index] = await this.spawn(callee, [values[index] as Value], scope, task, around);
      }
      this.countBranches(-1);
    };

    machine.held.add(values);
    const workers: Promise<unknown>[] = [];
    while (workers.length < limit && next < values.length && !this.failure) {
      workers.push(work().catch((error: unknown) => this.fail(error, task)));
      if (workers.length % WORKERS_PER_TURN === 0) await this.turns.next();
    }
    this.countBranches(-1);
    // Waits for the others to stop too, so that what they spent is in the run's usage.
    await Promise.all(workers);
    this.queues.delete(id);
    this.countBranches(1);
    if (this.failure) throw this.failure.error;
    machine.meter.allocate(CONS_BYTES * values.length);
    machine.held.delete(values);
    return makeList(values);
  }

  private countBranches(change: number): void {
    this.runningBranches += change;
    this.journal?.countBranches?.(this.runningBranches);
  }

  /** Stops every task, and gives the error that the run ends with. */
  private fail(error: unknown, task: Task): unknown {
    this.failure ??= { error, task };
    this.lifetime.abort(new Fault("Aborted", "the run has failed"));
    return this.failure.error;
  }

  private intercept({ arguments: args, scope }: OperationRequest, task: Task): Promise<Value> {
    const [whole, streamed, body] = args as [Closure, Closure, Closure];
    const handlers = new Map([
      ["std/ai.generate", whole],
      ["std/ai.openStream", streamed],
    ]);
    const interceptor = { handlers, scope, outer: task };
    // A limit outside counts the calls that get past the handler, not those that it answers.
    return this.spawn(body, [null], withoutBudgets(scope, "AI"), task, { ...task, interceptor });
  }
}

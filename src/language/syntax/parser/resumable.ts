/**
 * Lets Chevrotain parse to any depth on a small stack. A level of nesting costs it up to 60 frames,
 * so the 500 levels that a script may have would overflow the JavaScript stack.
 *
 * Each nested part and each loop is a task. When too many tasks are on the stack, the stack is
 * unwound, and the open tasks are finished innermost first, each from an empty stack. A task that
 * is run again is handed the outcomes of its finished parts, and a loop goes on from the step that
 * it had reached, so the time stays linear.
 *
 * This asks one thing of a rule: the callbacks that it gives to `task` and `repeat` must not assign
 * to its variables, because they may outlive the call that made them.
 *
 * Every use of Chevrotain's internals is here or in `analysis.ts`, and is why its version is pinned.
 */
import { EmbeddedActionsParser } from "chevrotain";
import type { ConsumeMethodOpts, ILookaheadStrategy, TokenType } from "chevrotain";
import type { Token } from "../tokens.js";
import { lookaheadFor, TOKEN_KINDS, type Decisions, type Lookahead } from "./decisions.js";

/** They take about a fifth of Node's stack. Few scripts have so many open at once. */
const MAX_TASKS_ON_STACK = 64;

/** Chevrotain tells a rule's parts apart by index. Rules use 0 to 9, and helpers use this one. */
export const HELPER_INDEX = 10;

interface Task<State> {
  readonly start: number;
  /** Chevrotain's number for the rule that the task is part of. */
  readonly rule: number;
  readonly run: (task: Task<State>) => unknown;
  /** Where to run it again from. */
  state: State;
  /** The outcomes of its parts that were finished apart from it, by their `start`. */
  finished: Map<number, Outcome<State>> | undefined;
}

type Outcome<State> = { readonly state: State } & ({ value: unknown } | { error: unknown });

const UNWIND = new Error("the parser's stack is full");

type Consume = (type: TokenType, options?: ConsumeMethodOpts) => Token;

export abstract class ResumableParser<State> extends EmbeddedActionsParser {
  declare protected CONSUME: Consume;
  declare protected CONSUME2: Consume;
  declare private selfAnalysisDone: boolean;
  declare private currIdx: number;
  declare private currRuleShortName: number;
  declare private ruleInvocationStateUpdate: (rule: number) => void;
  declare private ruleFinallyStateUpdate: () => void;

  /** The open tasks, outermost first. */
  private readonly tasks: Task<State>[] = [];
  /** How many of them are not on the JavaScript stack. */
  private unwound = 0;
  private stored: Decisions = {};
  private readonly lookaheads = new Map<number, Lookahead>();

  /** Only the build's analysis has a strategy. */
  constructor(lookaheadStrategy?: ILookaheadStrategy) {
    super([...TOKEN_KINDS], { maxLookahead: 1, ...(lookaheadStrategy && { lookaheadStrategy }) });
  }

  /** Takes the place of `performSelfAnalysis`, which the build has run. */
  withDecisions(decisions: Decisions): this {
    this.stored = decisions;
    this.selfAnalysisDone = true;
    return this;
  }

  protected getLaFuncFromCache(key: number): Lookahead {
    let lookahead = this.lookaheads.get(key);
    if (!lookahead) this.lookaheads.set(key, (lookahead = lookaheadFor(this.stored[key]!)));
    return lookahead;
  }

  protected abstract save(): State;
  protected abstract restore(state: State): void;
  /** Reports that the next token is not what was `expected`, and abandons the current item. */
  protected abstract fail(expected: string): never;

  // Chevrotain's own errors each take a stack trace and a search of the grammar, and are all kept.
  protected consumeInternalError(type: TokenType, _: Token, options?: ConsumeMethodOpts): never {
    this.fail(options?.ERR_MSG ?? type.LABEL!);
  }

  protected raiseNoAltException(_: number, expected: string): never {
    this.fail(expected);
  }

  /** The index of the next token. */
  protected get position(): number {
    return this.currIdx + 1;
  }

  protected set position(index: number) {
    this.currIdx = index - 1;
  }

  /** Runs `parse` and all its tasks to the end. */
  protected complete<Result>(parse: () => Result): Result {
    this.open(parse);
    for (;;) {
      const task = this.tasks.at(-1)!;
      const outcome = this.resume(task);
      if (!outcome) continue;
      this.tasks.length = this.unwound;
      const parent = this.tasks.at(-1);
      if (!parent) return this.replay(outcome) as Result;
      (parent.finished ??= new Map()).set(task.start, outcome);
    }
  }

  /** Runs a part that takes one token or more, and that may hold others like it. */
  protected task<Result>(run: (task: Task<State>) => Result): Result {
    const outcome = this.tasks.at(-1)!.finished?.get(this.position);
    if (outcome) return this.replay(outcome) as Result;
    const task = this.open(run);
    if (this.tasks.length - this.unwound > MAX_TASKS_ON_STACK) throw UNWIND;
    const result = run(task);
    this.tasks.pop();
    return result;
  }

  /**
   * `MANY`, for a loop whose steps may nest. A rule can have one. Each step adds to `gathered` once
   * it has parsed its part, and the rule reads what is returned.
   */
  protected repeat<Gathered>(
    gathered: Gathered,
    goesOn: (gathered: Gathered) => boolean,
    step: (gathered: Gathered) => void,
  ): Gathered {
    if (this.RECORDING_PHASE) this.many(HELPER_INDEX, () => step(gathered));
    if (this.RECORDING_PHASE || !goesOn(gathered)) return gathered;
    return this.task((task) => {
      this.many(HELPER_INDEX, {
        GATE: () => goesOn(gathered),
        DEF: () => {
          task.state = this.save();
          step(gathered);
        },
      });
      return gathered;
    });
  }

  /** The `try` and `catch` of a rule. */
  protected attempt<Result>(parse: () => Result, recover: (error: unknown) => Result): Result {
    const { length } = this.tasks;
    try {
      return parse();
    } catch (error) {
      if (error === UNWIND) throw error;
      this.tasks.length = length;
      return recover(error);
    }
  }

  private open(run: Task<State>["run"]): Task<State> {
    const { position: start, currRuleShortName: rule } = this;
    const task = { start, rule, run, state: this.save(), finished: undefined };
    this.tasks.push(task);
    return task;
  }

  /** Gives nothing if the stack filled up again. */
  private resume(task: Task<State>): Outcome<State> | undefined {
    this.unwound = this.tasks.length - 1;
    this.restore(task.state);
    this.ruleInvocationStateUpdate(task.rule);
    try {
      return { value: task.run(task), state: this.save() };
    } catch (error) {
      return error === UNWIND ? undefined : { error, state: this.save() };
    } finally {
      this.ruleFinallyStateUpdate();
    }
  }

  private replay(outcome: Outcome<State>): unknown {
    this.restore(outcome.state);
    if ("error" in outcome) throw outcome.error;
    return outcome.value;
  }
}

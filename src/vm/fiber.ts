import type { Global } from "../check/typed.js";
import type { Type } from "../check/types.js";
import { CallStack, type StackTrace } from "./call-stack.js";
import type { OperationTarget } from "./executable.js";
import type { HeapSurvey } from "./heap-survey.js";
import { interpret, Pause } from "./interpreter.js";
import type { Machine } from "./machine.js";
import { PERFORM_LENGTH } from "./opcodes.js";
import type { Scope } from "./scope.js";
import type { Closure, Value } from "./values.js";

export type Outcome =
  | { readonly kind: "done"; readonly value: Value }
  /** Let the event loop turn, then `run` again. */
  | { readonly kind: "yield" }
  | OperationRequest;

/** Carry it out, `resume` with its result, then `run` again. */
export interface OperationRequest {
  readonly kind: "operation";
  readonly operation: Global;
  readonly arguments: readonly Value[];
  /** For the operation's `typeParameters`. The same array each time from one place in the code. */
  readonly typeArguments: readonly Type[];
  readonly scope: Scope;
}

/** One thread of a run. It works only inside `run`. */
export class Fiber {
  private readonly stack: CallStack;
  private state: "ready" | "yielded" | "waiting" | "ended" = "ready";

  constructor(
    private readonly machine: Machine,
    callee: Closure,
    args: readonly Value[],
    scope: Scope,
  ) {
    this.stack = new CallStack(machine.executable.image, callee, args, scope);
    this.stack.enter(callee.routine, machine.meter);
  }

  /** Throws a `Fault` if the script fails, after which only `stackTrace` is of use. */
  run(): Outcome {
    if (this.state === "waiting" || this.state === "ended") {
      throw new Error(`a fiber can't run when it is ${this.state}`);
    }
    // Operations that are answered at once give the event loop no turn, so only a yield counts.
    if (this.state === "yielded") this.machine.meter.startTurn();
    else this.machine.meter.checkClock();
    try {
      return this.advance();
    } catch (error) {
      this.end();
      throw error;
    }
  }

  /** Gives the result of the operation that `run` asked for. */
  resume(result: Value): void {
    if (this.state !== "waiting") throw new Error("the fiber is not waiting for an operation");
    const { stack } = this;
    stack.registers[stack.base + stack.operand(1)] = result;
    stack.pc += PERFORM_LENGTH;
    stack.resumed = true;
    this.state = "ready";
  }

  /** Abandons the fiber, so that its values no longer count as held. */
  end(): void {
    this.state = "ended";
    this.machine.fibers.delete(this);
  }

  /** Of a deep stack, gives the frames at both ends, `maxFrames` in all. */
  stackTrace(maxFrames = 40): StackTrace {
    return this.stack.trace(maxFrames);
  }

  addTo(survey: HeapSurvey): void {
    this.stack.addTo(survey);
  }

  private advance(): Outcome {
    const { machine, stack } = this;
    const { meter, executable } = machine;
    for (;;) {
      stack.makeRoom(meter);
      meter.settle();
      if (meter.shouldYield) {
        this.state = "yielded";
        return { kind: "yield" };
      }
      stack.resumed = false;
      switch (interpret(stack, machine)) {
        case Pause.Checkpoint:
          break;
        case Pause.Compile:
          stack.enter(executable.compile(stack.operand(1)), meter);
          break;
        case Pause.Perform:
          return this.request();
        case Pause.Halt:
          this.end();
          return { kind: "done", value: stack.registers[0] as Value };
      }
    }
  }

  private request(): OperationRequest {
    const { stack } = this;
    const { meter, executable } = this.machine;
    const target = executable.image.constants[stack.operand(2)] as OperationTarget;
    const first = stack.base + stack.operand(3);
    meter.step(1);
    meter.building = 0;
    this.state = "waiting";
    return {
      kind: "operation",
      operation: target.operation,
      arguments: stack.registers.slice(first, first + stack.operand(4)),
      typeArguments: target.typeArguments,
      scope: stack.scope,
    };
  }
}

import type { Global } from "../check/typed.js";
import type { Type } from "../check/types.js";
import { CallStack, type StackTrace } from "./call-stack.js";
import type { OperationTarget } from "./compile/linker.js";
import type { Executable } from "./executable.js";
import { HeapSurvey } from "./heap-survey.js";
import { interpret, Pause } from "./interpreter.js";
import { Meter, type MeterOptions } from "./meter.js";
import { Op, PERFORM_LENGTH } from "./opcodes.js";
import { forOneTurn, Suspension, type Pieces } from "./pieces.js";
import { ROOT_SCOPE, type EffectScope } from "./scope.js";
import { FIBER_BYTES } from "./sizes.js";
import type { Closure, Value } from "./values.js";

/** The state of one run, which all of its fibers share. */
export class Machine {
  readonly meter: Meter;
  /** The top-level values that have been computed, by the executable's numbering. */
  readonly globals: Value[] = [];
  /** Those that have not ended. A `Set`'s outgrown tables would keep ended ones alive for long. */
  private readonly fibers: Fiber[] = [];
  /** Values that the runtime keeps for the script while no fiber does. */
  readonly held = new Set<Value[]>();

  constructor(
    readonly executable: Executable,
    options: MeterOptions,
  ) {
    this.meter = new Meter(options, (ceiling) => this.survey(ceiling));
  }

  /** Calls a top-level function. There is one argument for each parameter: `null` for `()`. */
  start(
    entry: Global,
    typeArguments: readonly Type[],
    args: readonly Value[],
    scope: EffectScope = ROOT_SCOPE,
  ): Fiber {
    return this.call(this.executable.entryPoint(entry, typeArguments, args.length), args, scope);
  }

  /** Calls a function value that this run made. */
  call(callee: Closure, args: readonly Value[], scope: EffectScope = ROOT_SCOPE): Fiber {
    const fiber = new Fiber(this, callee, args, scope);
    fiber.place = this.fibers.push(fiber) - 1;
    this.meter.room -= FIBER_BYTES;
    return fiber;
  }

  /** For a fiber that has just ended. */
  forget({ place }: Fiber): void {
    const last = this.fibers.pop()!;
    if (last.place === place) return;
    last.place = place;
    this.fibers[place] = last;
  }

  private survey(ceiling: number): HeapSurvey {
    const survey = new HeapSurvey(ceiling);
    survey.addAll(this.globals);
    survey.addBytes(FIBER_BYTES * (this.fibers.length - 1));
    for (const values of this.held) survey.addAll(values);
    survey.addInTurn([...this.fibers]);
    return survey;
  }
}

type FiberOutcome =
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
  readonly scope: EffectScope;
}

const CONCAT_LENGTH = 4;
const CALL_NATIVE_LENGTH = 6;

/** One thread of a run. It works only inside `run`. */
export class Fiber {
  /** Among its machine's fibers. */
  place = -1;
  private readonly stack: CallStack;
  private state: "ready" | "yielded" | "waiting" | "ended" = "ready";
  /** The rest of a native's work, and the bytes that it has built so far. */
  private suspended: { readonly rest: Pieces; readonly bytes: number } | undefined;

  constructor(
    private readonly machine: Machine,
    callee: Closure,
    args: readonly Value[],
    scope: EffectScope,
  ) {
    this.stack = new CallStack(machine.executable.image, callee, args, scope);
    this.stack.enter(callee.routine, machine.meter);
  }

  /** Throws a `Fault` if the script fails, after which only `stackTrace` is of use. */
  run(): FiberOutcome {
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
    if (this.state !== "ended") this.machine.forget(this);
    this.state = "ended";
  }

  /** Of a deep stack, gives the frames at both ends, `maxFrames` in all. */
  stackTrace(maxFrames = 40): StackTrace {
    return this.stack.trace(maxFrames);
  }

  addTo(survey: HeapSurvey): void {
    this.stack.addTo(survey);
  }

  private advance(): FiberOutcome {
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
      switch (this.work()) {
        case Pause.Checkpoint:
          break;
        case Pause.Compile: {
          // If the routine is not finished, the fiber comes to the same instruction again.
          const address = stack.operand(1);
          if (executable.compile(address, meter)) stack.enter(address, meter);
          break;
        }
        case Pause.Perform:
          return this.request();
        case Pause.Halt:
          this.end();
          return { kind: "done", value: stack.registers[0] as Value };
      }
    }
  }

  private work(): Pause {
    const { machine, stack, suspended } = this;
    const { meter } = machine;
    if (suspended) {
      this.suspended = undefined;
      meter.release(suspended.bytes);
      meter.building = suspended.bytes;
      const result = forOneTurn(meter, suspended.rest);
      if (result === undefined) return this.suspend(suspended.rest);
      stack.registers[stack.base + stack.operand(1)] = result;
      stack.pc += stack.operand(0) === Number(Op.Concat) ? CONCAT_LENGTH : CALL_NATIVE_LENGTH;
    }
    try {
      return interpret(stack, machine);
    } catch (error) {
      if (error instanceof Suspension) return this.suspend(error.rest);
      throw error;
    }
  }

  private suspend(rest: Pieces): Pause {
    this.suspended = { rest, bytes: this.machine.meter.setAside() };
    return Pause.Checkpoint;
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

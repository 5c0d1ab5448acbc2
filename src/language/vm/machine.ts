import type { Global } from "../check/typed.js";
import type { Type } from "../check/types.js";
import type { Executable } from "./executable.js";
import { Fiber } from "./fiber.js";
import { HeapSurvey } from "./heap-survey.js";
import { Meter, type MeterOptions } from "./meter.js";
import { ROOT_SCOPE, type Scope } from "./scope.js";
import { FIBER_BYTES } from "./sizes.js";
import type { Closure, Value } from "./values.js";

/** The state of one run, which all of its fibers share. */
export class Machine {
  readonly meter: Meter;
  /** The top-level values that have been computed, by the executable's numbering. */
  readonly globals: Value[] = [];
  /** Those that have not ended. */
  readonly fibers = new Set<Fiber>();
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
    scope: Scope = ROOT_SCOPE,
  ): Fiber {
    return this.call(this.executable.entryPoint(entry, typeArguments, args.length), args, scope);
  }

  /** Calls a function value that this run made. */
  call(callee: Closure, args: readonly Value[], scope: Scope = ROOT_SCOPE): Fiber {
    const fiber = new Fiber(this, callee, args, scope);
    this.fibers.add(fiber);
    this.meter.room -= FIBER_BYTES;
    return fiber;
  }

  private survey(ceiling: number): HeapSurvey {
    const survey = new HeapSurvey(ceiling);
    survey.addAll(this.globals);
    survey.addBytes(FIBER_BYTES * (this.fibers.size - 1));
    for (const values of this.held) survey.addAll(values);
    survey.addInTurn([...this.fibers]);
    return survey;
  }
}

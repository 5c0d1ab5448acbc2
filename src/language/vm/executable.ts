/**
 * A program's code. A routine is compiled when it is first called, and kept for every later run.
 *
 * Types are settled here and not while running: a binding that has `typeParameters` gets a routine
 * of its own for each list of type arguments that it is used with.
 */
import { fuelFor, OutOfFuel, usingFuel } from "../check/solve/fuel.js";
import { limitExceeded, type Fuel } from "../../support/work.js";
import type { Expr, FunctionDefinition, Global, Local } from "../check/typed.js";
import { UNKNOWN, type Constructor, type Type, type TypeVariable } from "../check/types.js";
import { adapterFor } from "./compile/adapter.js";
import type { Routine, TypeBindings } from "./compile/context.js";
import { FreeVariables } from "./compile/free-variables.js";
import { isFunction, isLibrary } from "./compile/globals.js";
import { Layouts } from "./compile/layouts.js";
import { startRoutine, type RoutineInProgress } from "./compile/routine.js";
import { TypeKeys } from "./compile/type-keys.js";
import { Image, type Origin } from "./image.js";
import type { Meter } from "./meter.js";
import { Header, Op } from "./opcodes.js";
import { Closure } from "./values.js";

export interface OperationTarget {
  readonly operation: Global;
  readonly typeArguments: readonly Type[];
}

/** A local that has `typeParameters`. */
export interface GenericLocal {
  readonly value: Expr;
  readonly recursive: boolean;
  /** The type parameters of the bindings around it. */
  readonly enclosing: readonly TypeVariable[];
}

interface Job extends RoutineInProgress {
  /** The work grows with the types in the routine, as the checker's does, and has the same bound. */
  readonly fuel: Fuel;
  isDone: boolean;
}

/** A generic function that calls itself at ever larger types would otherwise fill the process. */
const MAX_SPECIALIZED_WORDS = 2_000_000;
/** What a type argument and its key weigh, against code with its sites. */
const WORDS_PER_TYPE = 8;
/** A type argument and its key, with the entries for a routine that is made for it. */
const TYPE_BYTES = 256;

export class Executable {
  readonly contracts: boolean;
  readonly image = new Image();
  readonly layouts = new Layouts();
  readonly freeVariables = new FreeVariables();
  readonly genericLocals = new Map<Local, GenericLocal>();

  private readonly addresses = new Map<FunctionDefinition | Expr, Map<string, number>>();
  private readonly uncompiled = new Map<number, Routine>();
  private readonly jobs = new Map<number, Job>();
  private readonly adapters = new Map<Global | Constructor, FunctionDefinition>();
  private readonly typeKeys = new TypeKeys();
  private globalCount = 0;
  private specializedWords = 0;

  constructor(options: { readonly contracts: boolean }) {
    this.contracts = options.contracts;
  }

  /** Whether a new run would be better off with a new executable. */
  get isOvergrown(): boolean {
    return this.specializedSize > MAX_SPECIALIZED_WORDS / 2;
  }

  private get specializedSize(): number {
    return this.specializedWords + WORDS_PER_TYPE * this.typeKeys.size;
  }

  /** A function that calls `entry`, which may itself be a value that has to be computed first. */
  entryPoint(entry: Global, typeArguments: readonly Type[], argumentCount: number): Closure {
    const types = bindTypes(entry.typeParameters, typeArguments);
    const address = isFunction(entry)
      ? this.globalRoutine(entry, typeArguments)
      : this.adapterRoutine(entry, argumentCount, types);
    return new Closure(address, []);
  }

  /** For a global that is not a function, the routine takes no arguments and gives its value. */
  globalRoutine(global: Global, typeArguments: readonly Type[]): number {
    const { definition, name } = global;
    const types = bindTypes(global.typeParameters, typeArguments);
    if (definition.kind !== "expression") {
      return this.adapterRoutine(global, definition.type.parameters.length, types);
    }
    const origin: Origin = { name, kind: isLibrary(global) ? "library" : "script" };
    const { value } = definition;
    if (value.kind === "function") {
      return this.routine({
        origin,
        types,
        code: value.definition,
        span: value.span,
        captures: [],
      });
    }
    return this.routine({ origin, types, code: value, span: value.span, captures: [] });
  }

  adapterRoutine(callee: Global | Constructor, arity: number, types: TypeBindings): number {
    let code = this.adapters.get(callee);
    if (!code) this.adapters.set(callee, (code = adapterFor(callee, arity)));
    const origin: Origin = { name: callee.name, kind: "adapter" };
    return this.routine({ origin, types, code, span: code.body.span, captures: [] });
  }

  /** The address of a routine's header. */
  routine(routine: Routine): number {
    let versions = this.addresses.get(routine.code);
    if (!versions) this.addresses.set(routine.code, (versions = new Map<string, number>()));
    const key = this.typeKeys.of(routine.types.values());
    let address = versions.get(key);
    if (address === undefined) versions.set(key, (address = this.declare(routine)));
    return address;
  }

  /**
   * Works on a routine until the turn is over, and gives whether it is ready. Other fibers, of any
   * run, may have begun or finished it. The code counts towards the memory of the run that wrote it.
   */
  compile(address: number, meter: Meter): boolean {
    const routine = this.uncompiled.get(address);
    if (!routine) return true;
    const isSpecialized = routine.types.size > 0;
    if (isSpecialized && this.specializedSize > MAX_SPECIALIZED_WORDS) {
      throw limitExceeded("memory", "generic functions are used at too many different types");
    }
    const job = this.jobs.get(address) ?? this.begin(address, routine);
    while (!job.isDone) {
      if (meter.shouldYield) return false;
      const bytesBefore = this.bytesWith(job);
      this.advance(address, job);
      meter.hold(this.bytesWith(job) - bytesBefore);
      meter.checkClock();
    }
    this.jobs.delete(address);
    const { image } = this;
    const lengthBefore = image.length;
    const header = job.assembler.install();
    image.code.set(header, address);
    this.uncompiled.delete(address);
    if (isSpecialized) this.specializedWords += image.length - lengthBefore;
    return true;
  }

  /** A place in each machine's `globals`. */
  newGlobalSlot(): number {
    return this.globalCount++;
  }

  private bytesWith({ assembler }: Job): number {
    return assembler.bytes + TYPE_BYTES * this.typeKeys.size;
  }

  private begin(address: number, routine: Routine): Job {
    const { assembler, work } = startRoutine(this, routine);
    const job = { assembler, work, fuel: fuelFor(routine.span.source.text.length), isDone: false };
    this.jobs.set(address, job);
    return job;
  }

  private advance(address: number, job: Job): void {
    try {
      job.isDone = usingFuel(job.fuel, () => job.work.next()).done === true;
    } catch (error) {
      // A generator that has thrown would next say that it is done.
      this.jobs.delete(address);
      if (!(error instanceof OutOfFuel)) throw error;
      throw limitExceeded("type size", "the types in a function are too large to compile");
    }
  }

  private declare(routine: Routine): number {
    const address = this.image.length;
    const stub = address + Header.Length;
    const { origin, code } = routine;
    const parameters = "parameters" in code ? code.parameters.length : 0;
    const liveRegisters = parameters + (routine.captures.length > 0 ? 1 : 0);
    const span = origin.kind === "adapter" ? undefined : routine.span;
    this.image.append(
      [stub, 0, 0, Op.Compile, address],
      [{ address: stub, origin, span, liveRegisters }],
    );
    this.uncompiled.set(address, routine);
    return address;
  }
}

function bindTypes(parameters: readonly TypeVariable[], types: readonly Type[]): TypeBindings {
  return new Map(parameters.map((parameter, index) => [parameter, types[index] ?? UNKNOWN]));
}

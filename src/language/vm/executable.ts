/** A program's code. A routine is compiled when it is first called, and kept for every later run. */
import { limitExceeded, type Fuel, type Pausable } from "../../support/work.js";
import { fuelFor, OutOfFuel, usingFuel } from "../check/solve/fuel.js";
import type { Contract, Expr, FunctionDefinition } from "../check/typed.js";
import { JumpLabel, type Assembler } from "./compile/assembler.js";
import { discard, flatten, push, RETURN, RoutineContext, type Steps } from "./compile/context.js";
import { compileExpr } from "./compile/expressions.js";
import { Linker, type Routine } from "./compile/linker.js";
import type { Meter } from "./meter.js";
import { Op } from "./opcodes.js";

interface Job {
  readonly assembler: Assembler;
  readonly work: Pausable;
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

export class Executable extends Linker {
  private readonly jobs = new Map<number, Job>();
  private specializedWords = 0;

  /** Whether a new run would be better off with a new executable. */
  get isOvergrown(): boolean {
    return this.specializedSize > MAX_SPECIALIZED_WORDS / 2;
  }

  private get specializedSize(): number {
    return this.specializedWords + WORDS_PER_TYPE * this.typeKeys.size;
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

  private bytesWith({ assembler }: Job): number {
    return assembler.bytes + TYPE_BYTES * this.typeKeys.size;
  }

  private begin(address: number, routine: Routine): Job {
    const cx = new RoutineContext(this, routine, compileExpr);
    const { code, span } = routine;
    const work = flatten(
      "parameters" in code ? compileFunction(cx, code) : compileGlobalValue(cx, code),
    );
    const job = { assembler: cx, work, fuel: fuelFor(span.source.text.length), isDone: false };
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
}

function* compileFunction(cx: RoutineContext, definition: FunctionDefinition): Steps {
  for (const parameter of definition.parameters) cx.registers.set(parameter, cx.reserve());
  if (cx.captures.size > 0) {
    cx.closureRegister = cx.reserve();
    if (cx.routine.self) cx.registers.set(cx.routine.self, cx.closureRegister);
  }
  cx.at(cx.routine.span);
  if (definition.mode || definition.limits.length > 0) {
    cx.emit(Op.EnterScope, cx.constant(definition));
  }
  const contract = cx.linker.contracts ? definition.contract : undefined;
  for (const precondition of contract?.requires ?? []) yield* discard(cx, precondition);
  if (contract?.ensures.length) yield* compileEnsured(cx, definition.body, contract);
  else yield compileExpr(cx, definition.body, RETURN);
}

function* compileEnsured(cx: RoutineContext, body: Expr, contract: Contract): Steps {
  const epilogue = { label: new JumpLabel(), result: cx.top };
  cx.epilogue = epilogue;
  cx.registers.set(contract.result, yield* push(cx, body));
  cx.epilogue = undefined;
  cx.place(epilogue.label);
  for (const postcondition of contract.ensures) yield* discard(cx, postcondition);
  cx.at(body.span).emit(Op.Return, epilogue.result);
}

function* compileGlobalValue(cx: RoutineContext, value: Expr): Steps {
  const slot = cx.linker.newGlobalSlot();
  const compute = new JumpLabel();
  const done = new JumpLabel();
  cx.at(value.span).emit(Op.LoadGlobal, cx.top, slot, compute);
  cx.emit(Op.Jump, done);
  cx.place(compute);
  const result = yield* push(cx, value);
  cx.emit(Op.StoreGlobal, slot, result);
  cx.place(done);
  cx.at(value.span).emit(Op.Return, result);
}

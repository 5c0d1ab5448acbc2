import type { Span } from "../../../support/source.js";
import type { Pausable } from "../../../support/work.js";
import { expand, substitute } from "../../check/type-structure.js";
import type { Expr, Local } from "../../check/typed.js";
import type { PrimitiveType, Type } from "../../check/types.js";
import { MAX_NATIVE_ARGUMENTS, type Native } from "../natives/native.js";
import { Op } from "../opcodes.js";
import { Assembler, type JumpLabel } from "./assembler.js";
import type { Linker, Routine } from "./linker.js";

/** In place of a register: the expression is in tail position. */
export const RETURN = -1;

/** What is known while one routine is compiled. */
export class RoutineContext extends Assembler {
  readonly registers = new Map<Local, number>();
  readonly captures: ReadonlyMap<Local, number>;
  /** Holds the routine's own closure, if it captures anything. */
  closureRegister = 0;
  /** Where `?` goes in place of returning, when there is a postcondition to check. */
  epilogue: { readonly label: JumpLabel; readonly result: number } | undefined;

  constructor(
    readonly linker: Linker,
    readonly routine: Routine,
    /** Compiles any expression. The rules for each kind reach each other through it. */
    readonly compile: (cx: RoutineContext, expr: Expr, to: number) => Steps,
  ) {
    super(linker.image, routine.origin);
    this.captures = new Map(routine.captures.map((local, index) => [local, index]));
  }

  /** A type of the tree, with the routine's type arguments in place. */
  concrete(type: Type): Type {
    return substitute(type, this.routine.types);
  }

  primitiveOf(expr: Expr): PrimitiveType["name"] | undefined {
    const written = expand(expr.type);
    const type = written.kind === "variable" ? expand(this.concrete(written)) : written;
    return type.kind === "primitive" ? type.name : undefined;
  }
}

/** Computes an expression into the first free register, and reserves that. */
export function* push(cx: RoutineContext, expr: Expr): Steps<number> {
  yield cx.compile(cx, expr, cx.top);
  return cx.reserve();
}

/** A register with the expression's value: a local's own, if that is all it is. */
export function* operand(cx: RoutineContext, expr: Expr): Steps<number> {
  const register = registerOf(cx, expr);
  if (register === undefined) return yield* push(cx, expr);
  yield;
  return register;
}

export function registerOf(cx: RoutineContext, expr: Expr): number | undefined {
  if (expr.kind !== "variable" || expr.binding.kind !== "local") return undefined;
  return expr.binding.typeParameters.length === 0 ? cx.registers.get(expr.binding) : undefined;
}

export function* discard(cx: RoutineContext, expr: Expr): Steps {
  yield cx.compile(cx, expr, cx.top);
}

export function emitNative(
  cx: RoutineContext,
  span: Span,
  native: Native,
  operands: readonly number[],
  to: number,
): void {
  if (operands.length > MAX_NATIVE_ARGUMENTS) throw new Error("a native has too many parameters");
  const [a = 0, b = a, c = a] = operands;
  cx.at(span).emit(Op.CallNative, to, cx.constant(native), a, b, c);
}

/**
 * The work of one of the compiler's rules. A rule that may lead back to itself is yielded, and is
 * finished before the one that yielded it goes on, so deep code takes no deep stack. Any other is
 * called with `yield*`. Each `yield`, even of nothing, is a place to pause.
 */
export type Steps<Result = void> = Generator<Steps | void, Result, void>;

const STEPS_BETWEEN_YIELDS = 32;

export function* flatten(outermost: Steps): Pausable {
  const begun = [outermost];
  for (let taken = 1; begun.length > 0; taken++) {
    const next = begun[begun.length - 1]!.next();
    if (next.done) begun.pop();
    else if (next.value) begun.push(next.value);
    if (taken % STEPS_BETWEEN_YIELDS === 0) yield;
  }
}

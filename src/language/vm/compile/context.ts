import { expand, substitute } from "../../check/type-structure.js";
import type { Expr, FunctionDefinition, Local } from "../../check/typed.js";
import type { PrimitiveType, Type, TypeVariable } from "../../check/types.js";
import type { Span } from "../../../support/source.js";
import type { Executable } from "../executable.js";
import type { Origin } from "../image.js";
import { MAX_NATIVE_ARGUMENTS, type Native } from "../natives/native.js";
import { Op } from "../opcodes.js";
import { Assembler, type Label } from "./assembler.js";
import type { Steps } from "./steps.js";

/** In place of a register: the expression is in tail position. */
export const RETURN = -1;

export type TypeBindings = ReadonlyMap<TypeVariable, Type>;

/** A function, or the computation of a top-level value, at particular types. */
export interface Routine {
  readonly code: FunctionDefinition | Expr;
  readonly span: Span;
  readonly origin: Origin;
  readonly types: TypeBindings;
  readonly captures: readonly Local[];
  /** The name by which a `letrec` function calls itself. */
  readonly self?: Local | undefined;
}

/** What is known while one routine is compiled. */
export class Context extends Assembler {
  readonly registers = new Map<Local, number>();
  readonly captures: ReadonlyMap<Local, number>;
  /** Holds the routine's own closure, if it captures anything. */
  closureRegister = 0;
  /** Where `?` goes in place of returning, when there is a postcondition to check. */
  epilogue: { readonly label: Label; readonly result: number } | undefined;

  constructor(
    readonly executable: Executable,
    readonly routine: Routine,
    /** Compiles any expression. The rules for each kind reach each other through it. */
    readonly compile: (cx: Context, expr: Expr, to: number) => Steps,
  ) {
    super(executable.image, routine.origin);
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
export function* push(cx: Context, expr: Expr): Steps<number> {
  yield cx.compile(cx, expr, cx.top);
  return cx.reserve();
}

/** A register with the expression's value: a local's own, if that is all it is. */
export function* operand(cx: Context, expr: Expr): Steps<number> {
  const register = registerOf(cx, expr);
  if (register === undefined) return yield* push(cx, expr);
  yield;
  return register;
}

export function registerOf(cx: Context, expr: Expr): number | undefined {
  if (expr.kind !== "variable" || expr.binding.kind !== "local") return undefined;
  return expr.binding.typeParameters.length === 0 ? cx.registers.get(expr.binding) : undefined;
}

export function* discard(cx: Context, expr: Expr): Steps {
  yield cx.compile(cx, expr, cx.top);
}

export function emitNative(
  cx: Context,
  span: Span,
  native: Native,
  operands: readonly number[],
  to: number,
): void {
  if (operands.length > MAX_NATIVE_ARGUMENTS) throw new Error("a native has too many parameters");
  const [a = 0, b = a, c = a] = operands;
  cx.at(span).emit(Op.CallNative, to, cx.constant(native), a, b, c);
}

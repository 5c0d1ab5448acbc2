import type { Expr, ExprOf, Global } from "../../check/typed.js";
import type { Span } from "../../support/source.js";
import { isFunction, isLibrary, type OperationTarget } from "../executable.js";
import { findNative } from "../natives/index.js";
import { MAX_NATIVE_ARGUMENTS, type Native } from "../natives/native.js";
import { Op } from "../opcodes.js";
import { compileData } from "./data.js";
import { operand, push, RETURN } from "./expressions.js";
import { typeArgumentsOf } from "./names.js";
import type { Context } from "./routine.js";

/** Natives, operations and constructors are instructions: they take no frame. */
export function isRoutineCall({ callee }: ExprOf<"call">): boolean {
  if (callee.kind === "constructor") return false;
  return (globalOf(callee)?.definition.kind ?? "expression") === "expression";
}

function globalOf(callee: Expr): Global | undefined {
  return callee.kind === "variable" && callee.binding.kind === "global"
    ? callee.binding
    : undefined;
}

export function compileCall(cx: Context, call: ExprOf<"call">, to: number): void {
  const { callee, span } = call;
  if (callee.kind === "constructor") return compileData(cx, call, to);
  const global = globalOf(callee);
  if (callee.kind !== "variable" || !global || !isFunction(global)) {
    return compileClosureCall(cx, call, to);
  }

  const typeArguments = typeArgumentsOf(callee, cx.routine.types);
  if (global.definition.kind === "native") {
    const native = findNative(global.definition.key, typeArguments);
    const operands: number[] = [];
    for (const argument of call.arguments) operands.push(operand(cx, argument));
    return emitNative(cx, span, native, operands, to);
  }

  const window = cx.top;
  const count = call.arguments.length;
  for (const argument of call.arguments) push(cx, argument);
  if (global.definition.kind === "operation") {
    const target: OperationTarget = { operation: global, typeArguments };
    return cx.at(span).emit(Op.Perform, to, cx.constant(target), window, count);
  }
  const routine = cx.executable.globalRoutine(global, typeArguments);
  if (to !== RETURN) return cx.at(span).emit(Op.Call, routine, to, window);
  if (isLibrary(global)) markCallSite(cx, span);
  cx.emit(Op.TailCall, routine, count, window);
}

function compileClosureCall(cx: Context, call: ExprOf<"call">, to: number): void {
  const closure = operand(cx, call.callee);
  const window = cx.top;
  const count = call.arguments.length;
  for (const argument of call.arguments) push(cx, argument);
  if (to !== RETURN) return cx.at(call.span).emit(Op.CallClosure, closure, count, to, window);
  markCallSite(cx, call.span);
  cx.emit(Op.TailCallClosure, closure, count, window);
}

function markCallSite(cx: Context, span: Span): void {
  if (cx.routine.origin.kind === "script") cx.at(span).emit(Op.MarkCallSite);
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

import type { Expr, ExprOf, Global } from "../../check/typed.js";
import type { Span } from "../../../support/source.js";
import type { OperationTarget } from "../executable.js";
import { findNative } from "../natives/index.js";
import { Op } from "../opcodes.js";
import { compileData } from "./data.js";
import { typeArgumentsOf } from "./names.js";
import { emitNative, operand, push, registerOf, RETURN, type Context } from "./context.js";
import { isFunction, isLibrary } from "./globals.js";
import type { Steps } from "./steps.js";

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

export function* compileCall(cx: Context, call: ExprOf<"call">, to: number): Steps {
  const { callee, span } = call;
  if (callee.kind === "constructor") return yield* compileData(cx, call, to);
  const global = globalOf(callee);
  if (callee.kind !== "variable" || !global || !isFunction(global)) {
    return yield* compileClosureCall(cx, call, to);
  }

  const typeArguments = typeArgumentsOf(callee, cx.routine.types);
  if (global.definition.kind === "native") {
    const native = findNative(global.definition.key, typeArguments);
    const operands: number[] = [];
    for (const argument of call.arguments) operands.push(yield* operand(cx, argument));
    return emitNative(cx, span, native, operands, to);
  }

  if (global.definition.kind === "operation") {
    const window = cx.top;
    for (const argument of call.arguments) yield* push(cx, argument);
    const target = cx.constant({ operation: global, typeArguments } satisfies OperationTarget);
    return cx.at(span).emit(Op.Perform, to, target, window, call.arguments.length);
  }

  const routine = cx.executable.globalRoutine(global, typeArguments);
  const passing = to === RETURN ? yield* passInPlace(cx, call) : yield* passInWindow(cx, call, to);
  if (to === RETURN && isLibrary(global)) markCallSite(cx, span);
  cx.at(span).emit(to === RETURN ? Op.TailCall : Op.Call, routine);
  cx.extend(passing);
}

function* compileClosureCall(cx: Context, call: ExprOf<"call">, to: number): Steps {
  const closure = yield* operand(cx, call.callee);
  const passing = to === RETURN ? yield* passInPlace(cx, call) : yield* passInWindow(cx, call, to);
  if (to === RETURN) markCallSite(cx, call.span);
  const op = to === RETURN ? Op.TailCallClosure : Op.CallClosure;
  cx.at(call.span).emit(op, closure, call.arguments.length);
  cx.extend(passing);
}

/** Computes the arguments, and gives the operands `moves to window`. */
function* passInWindow(cx: Context, call: ExprOf<"call">, to: number): Steps<number[]> {
  const window = cx.top;
  const lastComputed = call.arguments.findLastIndex((each) => registerOf(cx, each) === undefined);
  const moves: number[] = [];
  for (const [index, argument] of call.arguments.entries()) {
    if (index <= lastComputed) yield* push(cx, argument);
    else moves.push(cx.reserve(), yield* operand(cx, argument));
  }
  return [moves.length / 2, ...moves, to, window];
}

/** Computes the arguments of a tail call, and gives its `moves`. */
function* passInPlace(cx: Context, call: ExprOf<"call">): Steps<number[]> {
  const sources: number[] = [];
  for (const argument of call.arguments) sources.push(yield* operand(cx, argument));
  // Copies have to be out of the way of the moves. No measurement comes between here and the call.
  cx.reserve(Math.max(0, sources.length - cx.top));
  const moves: number[] = [];
  for (const [position, source] of sources.entries()) {
    if (source === position) continue;
    const isOverwritten = source < position && sources[source] !== source;
    if (!isOverwritten) {
      moves.push(position, source);
      continue;
    }
    cx.emit(Op.Move, cx.top, source);
    moves.push(position, cx.reserve());
  }
  return [moves.length / 2, ...moves];
}

function markCallSite(cx: Context, span: Span): void {
  if (cx.routine.origin.kind === "script") cx.at(span).emit(Op.MarkCallSite);
}

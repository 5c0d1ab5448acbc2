/**
 * An expression is compiled towards a register, which only its last instruction writes. So that
 * register may be the first free one, or one that the expression itself still reads.
 */
import type { Span } from "../../../support/source.js";
import { expand } from "../../check/type-structure.js";
import type { Expr, ExprOf, Global, TypedStatement } from "../../check/typed.js";
import { findNative } from "../natives/index.js";
import { Op } from "../opcodes.js";
import { JumpLabel } from "./assembler.js";
import { discard, emitNative, operand, push, registerOf, RETURN } from "./context.js";
import type { RoutineContext, Steps } from "./context.js";
import { compileData, compileField, compileInterpolation, compileUpdate } from "./data.js";
import { isFunction, isLibrary, type OperationTarget } from "./linker.js";
import { compileClosure, compileLet, compileVariable, typeArgumentsOf } from "./names.js";
import { compileBinary, compileBranch, compileUnary } from "./operators.js";
import { compileMatch, compilePattern } from "./patterns.js";

export function* compileExpr(cx: RoutineContext, expr: Expr, to: number): Steps {
  const { top } = cx;
  if (to === RETURN && !hasTailPosition(expr)) {
    const result = yield* operand(cx, expr);
    cx.at(expr.span).emit(Op.Return, result);
    cx.top = top;
    return;
  }
  switch (expr.kind) {
    case "literal":
    case "computed":
    case "default":
    case "constructor":
    case "tuple":
    case "list":
    case "record":
      yield* compileData(cx, expr, to);
      break;
    case "interpolation":
      yield* compileInterpolation(cx, expr, to);
      break;
    case "update":
      yield* compileUpdate(cx, expr, to);
      break;
    case "field":
      compileField(cx, yield* operand(cx, expr.record), expr.record.type, expr.name, to);
      break;
    case "variable":
      yield* compileVariable(cx, expr, to);
      break;
    case "function":
      yield* compileClosure(cx, expr, to);
      break;
    case "call":
      yield* compileCall(cx, expr, to);
      break;
    case "unary":
      yield* compileUnary(cx, expr, to);
      break;
    case "binary":
      yield* compileBinary(cx, expr, to);
      break;
    case "try":
      yield* compileTry(cx, expr, to);
      break;
    case "if":
      yield* compileIf(cx, expr, to);
      break;
    case "match":
      yield* compileMatch(cx, expr, to);
      break;
    case "block":
      for (const statement of expr.statements) yield* compileStatement(cx, statement);
      yield compileExpr(cx, expr.result, to);
      break;
    case "fail":
      yield* compileFail(cx, expr);
      break;
  }
  cx.top = top;
}

function hasTailPosition(expr: Expr): boolean {
  switch (expr.kind) {
    case "call":
      return isRoutineCall(expr);
    case "binary":
      return expr.operator === "&&" || expr.operator === "||";
    default:
      return expr.kind === "if" || expr.kind === "match" || expr.kind === "block";
  }
}

function* compileStatement(cx: RoutineContext, statement: TypedStatement): Steps {
  switch (statement.kind) {
    case "let":
      return yield* compileLet(cx, statement);
    case "destructure":
      if (statement.pattern.kind === "any") return yield* discard(cx, statement.value);
      return yield compilePattern(
        cx,
        statement.pattern,
        yield* operand(cx, statement.value),
        undefined,
      );
    case "discard":
      return yield* discard(cx, statement.value);
  }
}

function* compileIf(cx: RoutineContext, expr: ExprOf<"if">, to: number): Steps {
  const yes = new JumpLabel();
  const no = new JumpLabel();
  const end = new JumpLabel();
  yield compileBranch(cx, expr.condition, yes, no);
  cx.place(yes);
  yield compileExpr(cx, expr.then, to);
  if (to !== RETURN) cx.emit(Op.Jump, end);
  cx.place(no);
  yield compileExpr(cx, expr.else, to);
  cx.place(end);
}

function* compileTry(cx: RoutineContext, expr: ExprOf<"try">, to: number): Steps {
  const type = expand(expr.operand.type);
  const success =
    type.kind === "named" && type.definition.kind === "variant"
      ? type.definition.constructors[0]
      : undefined;
  if (!success) throw new Error("`?` was given something other than a variant");
  const value = yield* operand(cx, expr.operand);
  const failure = new JumpLabel();
  const end = new JumpLabel();
  cx.emit(Op.ExpectShape, value, cx.constant(success), failure);
  cx.emit(Op.First, to, value);
  cx.emit(Op.Jump, end);
  cx.place(failure);
  if (cx.epilogue) {
    cx.emit(Op.Move, cx.epilogue.result, value);
    cx.emit(Op.Jump, cx.epilogue.label);
  } else {
    cx.at(expr.span).emit(Op.Return, value);
  }
  cx.place(end);
}

function* compileFail(cx: RoutineContext, expr: ExprOf<"fail">): Steps {
  const message = yield* operand(cx, expr.message);
  cx.at(expr.span).emit(Op.Fail, message);
}

/** Natives, operations and constructors are instructions: they take no frame. */
function isRoutineCall({ callee }: ExprOf<"call">): boolean {
  if (callee.kind === "constructor") return false;
  return (globalOf(callee)?.definition.kind ?? "expression") === "expression";
}

function globalOf(callee: Expr): Global | undefined {
  return callee.kind === "variable" && callee.binding.kind === "global"
    ? callee.binding
    : undefined;
}

function* compileCall(cx: RoutineContext, call: ExprOf<"call">, to: number): Steps {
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

  const routine = cx.linker.globalRoutine(global, typeArguments);
  const passing = to === RETURN ? yield* passInPlace(cx, call) : yield* passInWindow(cx, call, to);
  if (to === RETURN && isLibrary(global)) markCallSite(cx, span);
  cx.at(span).emit(to === RETURN ? Op.TailCall : Op.Call, routine);
  cx.extend(passing);
}

function* compileClosureCall(cx: RoutineContext, call: ExprOf<"call">, to: number): Steps {
  const closure = yield* operand(cx, call.callee);
  const passing = to === RETURN ? yield* passInPlace(cx, call) : yield* passInWindow(cx, call, to);
  if (to === RETURN) markCallSite(cx, call.span);
  const op = to === RETURN ? Op.TailCallClosure : Op.CallClosure;
  cx.at(call.span).emit(op, closure, call.arguments.length);
  cx.extend(passing);
}

/** Computes the arguments, and gives the operands `moves to window`. */
function* passInWindow(cx: RoutineContext, call: ExprOf<"call">, to: number): Steps<number[]> {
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
function* passInPlace(cx: RoutineContext, call: ExprOf<"call">): Steps<number[]> {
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

function markCallSite(cx: RoutineContext, span: Span): void {
  if (cx.routine.origin.kind === "script") cx.at(span).emit(Op.MarkCallSite);
}

/** Building data and reading its fields. */
import type { Expr, ExprOf } from "../../check/typed.js";
import type { Type } from "../../check/types.js";
import { foldConstant } from "../constant.js";
import { showNative } from "../natives/operators.js";
import { Op } from "../opcodes.js";
import { Closure, FieldKey, INLINE_FIELDS, TUPLE, type Shape, type Value } from "../values.js";
import { emitNative, operand, push, type RoutineContext, type Steps } from "./context.js";

const BUILD = [Op.Build1, Op.Build2, Op.Build3];
const READ = [Op.First, Op.Second, Op.Third];

/** A `call` here is of a constructor. */
type Data = ExprOf<
  "literal" | "computed" | "default" | "constructor" | "tuple" | "list" | "record" | "call"
>;

export function* compileData(cx: RoutineContext, expr: Data, to: number): Steps {
  const { linker } = cx;
  const constant = yield* foldConstant(expr, (names) => linker.layouts.of(names));
  if (constant !== undefined) return loadConstant(cx, constant, to);

  if (expr.kind === "constructor") {
    const { constructor } = expr;
    const routine = linker.adapterRoutine(constructor, constructor.fields.length, new Map());
    loadConstant(cx, new Closure(routine, []), to);
  } else if (expr.kind === "list") {
    const window = cx.top;
    for (const element of expr.elements) yield* push(cx, element);
    cx.emit(Op.BuildList, to, window, expr.elements.length);
  } else if (expr.kind === "tuple") {
    emitBuild(cx, TUPLE, yield* operands(cx, expr.elements), to);
  } else if (expr.kind === "call" && expr.callee.kind === "constructor") {
    emitBuild(cx, expr.callee.constructor, yield* operands(cx, expr.arguments), to);
  } else if (expr.kind === "record") {
    const layout = linker.layouts.of(expr.fields.map((field) => field.name));
    const fields = new Array<number>(expr.fields.length);
    for (const { name, value } of expr.fields) {
      fields[layout.positions.get(name)!] = yield* operand(cx, value);
    }
    emitBuild(cx, layout, fields, to);
  }
}

function* operands(cx: RoutineContext, exprs: readonly Expr[]): Steps<number[]> {
  const registers: number[] = [];
  for (const expr of exprs) registers.push(yield* operand(cx, expr));
  return registers;
}

function emitBuild(cx: RoutineContext, shape: Shape, fields: readonly number[], to: number): void {
  const op = BUILD[fields.length - 1];
  if (op === undefined) cx.emit(Op.BuildMany, to, cx.constant(shape), fields.length);
  else cx.emit(op, to, cx.constant(shape));
  cx.extend(fields);
}

export function loadConstant(cx: RoutineContext, value: Value, to: number): void {
  if (isImmediate(value)) cx.emit(Op.LoadInt, to, value);
  else cx.emit(Op.LoadConstant, to, cx.constant(value));
}

/** Whether it fits in an operand, with room to negate it or add one. */
export function isImmediate(value: unknown): value is number {
  return typeof value === "number" && Object.is(value | 0, value) && Math.abs(value) < 2 ** 31 - 1;
}

export function* compileUpdate(cx: RoutineContext, expr: ExprOf<"update">, to: number): Steps {
  const record = yield* operand(cx, expr.record);
  const changes: number[] = [];
  for (const { name, value } of expr.fields) {
    changes.push(cx.constant(new FieldKey(name)), yield* operand(cx, value));
  }
  cx.at(expr.span).emit(Op.Update, to, record, expr.fields.length);
  cx.extend(changes);
}

export function compileField(
  cx: RoutineContext,
  record: number,
  type: Type,
  name: string,
  to: number,
): void {
  const position = cx.linker.layouts.ofType(type)?.positions.get(name);
  if (position === undefined) cx.emit(Op.Field, to, record, cx.constant(new FieldKey(name)));
  else emitRead(cx, record, position, to);
}

export function emitRead(cx: RoutineContext, compound: number, position: number, to: number): void {
  const op = READ[position];
  if (op === undefined) cx.emit(Op.Rest, to, compound, position - INLINE_FIELDS);
  else cx.emit(op, to, compound);
}

export function* compileInterpolation(
  cx: RoutineContext,
  expr: ExprOf<"interpolation">,
  to: number,
): Steps {
  const accumulator = cx.top;
  let text: number | undefined;
  for (const part of expr.parts) {
    const piece = yield* textOperand(cx, part);
    if (text === undefined) {
      text = piece;
      continue;
    }
    cx.at(expr.span).emit(Op.Concat, accumulator, text, piece);
    cx.top = accumulator;
    text = cx.reserve();
  }
  if (text === undefined) loadConstant(cx, "", to);
  else if (text !== to) cx.emit(Op.Move, to, text);
}

function* textOperand(cx: RoutineContext, part: Expr): Steps<number> {
  const { top } = cx;
  const value = yield* operand(cx, part);
  if (cx.primitiveOf(part) === "string") return value;
  emitNative(cx, part.span, showNative(cx.concrete(part.type)), [value], top);
  cx.top = top;
  return cx.reserve();
}

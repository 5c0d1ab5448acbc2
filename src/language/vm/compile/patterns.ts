import type { ExprOf, TypedArm, TypedPattern } from "../../check/typed.js";
import { equals } from "../natives/operators.js";
import { Op } from "../opcodes.js";
import { JumpLabel } from "./assembler.js";
import { emitNative, operand, RETURN, type RoutineContext, type Steps } from "./context.js";
import { compileField, emitRead, loadConstant } from "./data.js";
import { compileBranch, emitLiteralBranch } from "./operators.js";

/** Where to go if the value doesn't match; `undefined` if it is known to. */
type Mismatch = JumpLabel | undefined;

export function* compileMatch(
  cx: RoutineContext,
  { subject, arms }: ExprOf<"match">,
  to: number,
): Steps {
  // `match (a, b)` needs no tuple, unless an arm gives the whole of it a name.
  const isSpread = subject.kind === "tuple" && arms.every(({ pattern }) => pattern.kind !== "bind");
  const registers: number[] = [];
  for (const part of isSpread ? subject.elements : [subject])
    registers.push(yield* operand(cx, part));

  const { top } = cx;
  const end = new JumpLabel();
  const last: TypedArm | undefined = arms.at(-1);
  for (const arm of arms) {
    const { pattern, guard } = arm;
    const next = new JumpLabel();
    const patterns = isSpread && pattern.kind === "tuple" ? pattern.elements : [pattern];
    for (const [index, part] of patterns.entries()) {
      yield compilePattern(cx, part, registers[index]!, arm === last ? undefined : next);
    }
    if (guard) {
      const body = new JumpLabel();
      yield compileBranch(cx, guard, body, arm === last ? body : next);
      cx.place(body);
    }
    yield cx.compile(cx, arm.body, to);
    if (to !== RETURN && arm !== last) cx.emit(Op.Jump, end);
    cx.place(next);
    cx.top = top;
  }
  cx.place(end);
}

/** Binds the pattern's names, to registers that stay reserved. */
export function* compilePattern(
  cx: RoutineContext,
  pattern: TypedPattern,
  value: number,
  mismatch: Mismatch,
): Steps {
  switch (pattern.kind) {
    case "any":
      return;
    case "bind":
      cx.registers.set(pattern.binding, value);
      return;
    case "literal":
      if (mismatch) compileLiteral(cx, pattern.value, value, mismatch);
      return;
    case "constructor":
      if (mismatch) cx.emit(Op.ExpectShape, value, cx.constant(pattern.constructor), mismatch);
      return yield* compileFields(cx, pattern.arguments, value, mismatch);
    case "tuple":
      return yield* compileFields(cx, pattern.elements, value, mismatch);
    case "list":
      return yield* compileList(cx, pattern, value, mismatch);
    case "record":
      for (const [name, field] of pattern.fields) {
        compileField(cx, value, pattern.type, name, cx.top);
        yield compilePattern(cx, field, cx.reserve(), mismatch);
      }
  }
}

function compileLiteral(
  cx: RoutineContext,
  literal: number | string | boolean,
  value: number,
  mismatch: JumpLabel,
): void {
  const matched = new JumpLabel();
  if (!emitLiteralBranch(cx, value, literal, matched, mismatch)) {
    loadConstant(cx, literal, cx.top);
    const scratch = cx.reserve();
    emitNative(cx, cx.routine.span, equals, [value, scratch], scratch);
    cx.emit(Op.BranchTrue, scratch, matched, mismatch);
    cx.top = scratch;
  }
  cx.place(matched);
}

function* compileFields(
  cx: RoutineContext,
  fields: readonly TypedPattern[],
  value: number,
  mismatch: Mismatch,
): Steps {
  const used = fields.filter((field) => field.kind !== "any").length;
  if (used >= 2 && fields.length <= 3) {
    cx.emit(fields.length === 2 ? Op.Unpack2 : Op.Unpack3, cx.top, value);
    const first = cx.reserve(fields.length);
    for (const [position, field] of fields.entries()) {
      yield compilePattern(cx, field, first + position, mismatch);
    }
    return;
  }
  for (const [position, field] of fields.entries()) {
    if (field.kind === "any") continue;
    emitRead(cx, value, position, cx.top);
    yield compilePattern(cx, field, cx.reserve(), mismatch);
  }
}

function* compileList(
  cx: RoutineContext,
  { elements, rest }: Extract<TypedPattern, { kind: "list" }>,
  value: number,
  mismatch: Mismatch,
): Steps {
  let list = value;
  for (const element of elements) {
    const next = new JumpLabel();
    cx.emit(Op.Uncons, cx.top, list, mismatch ?? next);
    cx.place(next);
    const head = cx.reserve(2);
    yield compilePattern(cx, element, head, mismatch);
    list = head + 1;
  }
  if (rest) yield compilePattern(cx, rest, list, mismatch);
  else if (mismatch) cx.emit(Op.ExpectEmpty, list, mismatch);
}

import type { Expr, ExprOf, LiteralValue, Operator } from "../../check/typed.js";
import { constantValue } from "../constant.js";
import { COMPARISONS, equals, type Comparison } from "../natives/operators.js";
import { Op } from "../opcodes.js";
import { isShortText } from "../text.js";
import { JumpLabel } from "./assembler.js";
import { emitNative, operand, RETURN, type RoutineContext, type Steps } from "./context.js";
import { isImmediate, loadConstant } from "./data.js";

type Binary = ExprOf<"binary">;

const ARITHMETIC: Partial<Record<Operator, { int: Op; immediate: Op; float: Op }>> = {
  "+": { int: Op.AddInt, immediate: Op.AddImmediate, float: Op.AddFloat },
  "-": { int: Op.SubtractInt, immediate: Op.AddImmediate, float: Op.SubtractFloat },
  "*": { int: Op.MultiplyInt, immediate: Op.MultiplyImmediate, float: Op.MultiplyFloat },
  "/": { int: Op.DivideInt, immediate: Op.DivideImmediate, float: Op.DivideFloat },
  "%": { int: Op.RemainderInt, immediate: Op.RemainderImmediate, float: Op.RemainderFloat },
};

export function* compileUnary(cx: RoutineContext, expr: ExprOf<"unary">, to: number): Steps {
  if (expr.operator === "not") return yield* compileCondition(cx, expr, to);
  const constant = constantValue(expr);
  if (constant !== undefined) return loadConstant(cx, constant, to);
  const op = cx.primitiveOf(expr) === "float" ? Op.NegateFloat : Op.NegateInt;
  cx.emit(op, to, yield* operand(cx, expr.operand));
}

export function* compileBinary(cx: RoutineContext, expr: Binary, to: number): Steps {
  const { operator, operatorSpan } = expr;
  if (operator === "&&" || operator === "||") return yield* compileLogical(cx, expr, to);
  const ops = ARITHMETIC[operator];
  if (!ops && operator !== "::" && operator !== "++") return yield* compileCondition(cx, expr, to);

  const left = yield* operand(cx, expr.left);
  const isFloat = cx.primitiveOf(expr) === "float";
  const immediate = immediateOf(expr.right);
  if (ops && !isFloat && immediate !== undefined && immediate !== 0) {
    const right = operator === "-" ? -immediate : immediate;
    return cx.at(operatorSpan).emit(ops.immediate, to, left, right);
  }
  const right = yield* operand(cx, expr.right);
  if (ops) cx.at(operatorSpan).emit(isFloat ? ops.float : ops.int, to, left, right);
  else if (operator === "::") cx.emit(Op.Cons, to, left, right);
  else cx.at(operatorSpan).emit(Op.Concat, to, left, right);
}

function immediateOf(expr: Expr): number | undefined {
  return expr.kind === "literal" && isImmediate(expr.value) ? expr.value : undefined;
}

/** The right operand is in tail position. */
function* compileLogical(cx: RoutineContext, expr: Binary, to: number): Steps {
  const right = new JumpLabel();
  const decided = new JumpLabel();
  const end = new JumpLabel();
  const isOr = expr.operator === "||";
  yield compileBranch(cx, expr.left, isOr ? decided : right, isOr ? right : decided);
  cx.place(right);
  yield cx.compile(cx, expr.right, to);
  if (to !== RETURN) cx.emit(Op.Jump, end);
  cx.place(decided);
  yield cx.compile(cx, { kind: "literal", value: isOr, span: expr.span, type: expr.type }, to);
  cx.place(end);
}

function* compileCondition(cx: RoutineContext, condition: Expr, to: number): Steps {
  const yes = new JumpLabel();
  const no = new JumpLabel();
  const end = new JumpLabel();
  yield compileBranch(cx, condition, yes, no);
  cx.place(yes);
  loadConstant(cx, true, to);
  cx.emit(Op.Jump, end);
  cx.place(no);
  loadConstant(cx, false, to);
  cx.place(end);
}

/** Goes to one label or the other, and never on to the next instruction. */
export function* compileBranch(
  cx: RoutineContext,
  condition: Expr,
  yes: JumpLabel,
  no: JumpLabel,
): Steps {
  const { top } = cx;
  const operator = condition.kind === "binary" ? condition.operator : undefined;
  if (condition.kind === "unary") {
    yield compileBranch(cx, condition.operand, no, yes);
  } else if (condition.kind !== "binary") {
    cx.emit(Op.BranchTrue, yield* operand(cx, condition), yes, no);
  } else if (operator === "&&" || operator === "||") {
    const right = new JumpLabel();
    yield compileBranch(
      cx,
      condition.left,
      operator === "&&" ? right : yes,
      operator === "&&" ? no : right,
    );
    cx.place(right);
    yield compileBranch(cx, condition.right, yes, no);
  } else if (operator === "==") {
    yield* compileEquality(cx, condition, yes, no);
  } else if (operator === "!=") {
    yield* compileEquality(cx, condition, no, yes);
  } else {
    yield* compileOrdering(cx, condition, yes, no);
  }
  cx.top = top;
}

function* compileEquality(cx: RoutineContext, expr: Binary, yes: JumpLabel, no: JumpLabel): Steps {
  const { right } = expr;
  const left = yield* operand(cx, expr.left);
  if (right.kind === "literal" && emitLiteralBranch(cx, left, right.value, yes, no)) return;
  const operands = [left, yield* operand(cx, right)];
  if (isNumeric(cx, expr.left)) return cx.emit(Op.BranchEqual, ...operands, yes, no);
  emitNative(cx, expr.operatorSpan, equals, operands, cx.top);
  cx.emit(Op.BranchTrue, cx.top, yes, no);
}

/** Declines a long string, as comparing with one has to be charged for. */
export function emitLiteralBranch(
  cx: RoutineContext,
  register: number,
  literal: LiteralValue,
  yes: JumpLabel,
  no: JumpLabel,
): boolean {
  if (typeof literal === "string" && !isShortText(literal)) return false;
  if (isImmediate(literal)) cx.emit(Op.BranchEqualImmediate, register, literal, yes, no);
  else cx.emit(Op.BranchConstant, register, cx.constant(literal), yes, no);
  return true;
}

function* compileOrdering(cx: RoutineContext, expr: Binary, yes: JumpLabel, no: JumpLabel): Steps {
  const operator = expr.operator as Comparison;
  const left = yield* operand(cx, expr.left);
  const immediate = cx.primitiveOf(expr.left) === "int" ? immediateOf(expr.right) : undefined;
  if (immediate !== undefined) {
    // Among ints, `a <= n` is `a < n + 1`, and `>=` is the opposite of `<`.
    const bound = operator === "<" || operator === ">=" ? immediate : immediate + 1;
    const labels = operator === "<" || operator === "<=" ? [yes, no] : [no, yes];
    return cx.emit(Op.BranchLessImmediate, left, bound, ...labels);
  }
  const right = yield* operand(cx, expr.right);
  if (isNumeric(cx, expr.left)) {
    const op = operator === "<" || operator === ">" ? Op.BranchLess : Op.BranchLessOrEqual;
    const operands = operator === "<" || operator === "<=" ? [left, right] : [right, left];
    return cx.emit(op, ...operands, yes, no);
  }
  emitNative(cx, expr.operatorSpan, COMPARISONS[operator], [left, right], cx.top);
  cx.emit(Op.BranchTrue, cx.top, yes, no);
}

function isNumeric(cx: RoutineContext, expr: Expr): boolean {
  const primitive = cx.primitiveOf(expr);
  return primitive === "int" || primitive === "float";
}

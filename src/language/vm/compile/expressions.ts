/**
 * An expression is compiled towards a register, which only its last instruction writes. So that
 * register may be the first free one, or one that the expression itself still reads.
 */
import { expand } from "../../check/type-structure.js";
import type { Expr, ExprOf, TypedStatement } from "../../check/typed.js";
import { Op } from "../opcodes.js";
import { Label } from "./assembler.js";
import { compileCall, isRoutineCall } from "./calls.js";
import { compileData, compileField, compileInterpolation, compileUpdate } from "./data.js";
import { compileClosure, compileLet, compileVariable } from "./names.js";
import { compileBinary, compileBranch, compileUnary } from "./operators.js";
import { compileMatch, compilePattern } from "./patterns.js";
import { discard, operand, RETURN, type Context } from "./context.js";
import type { Steps } from "./steps.js";

export function* compileExpr(cx: Context, expr: Expr, to: number): Steps {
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

function* compileStatement(cx: Context, statement: TypedStatement): Steps {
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

function* compileIf(cx: Context, expr: ExprOf<"if">, to: number): Steps {
  const yes = new Label();
  const no = new Label();
  const end = new Label();
  yield compileBranch(cx, expr.condition, yes, no);
  cx.place(yes);
  yield compileExpr(cx, expr.then, to);
  if (to !== RETURN) cx.emit(Op.Jump, end);
  cx.place(no);
  yield compileExpr(cx, expr.else, to);
  cx.place(end);
}

function* compileTry(cx: Context, expr: ExprOf<"try">, to: number): Steps {
  const type = expand(expr.operand.type);
  const success =
    type.kind === "named" && type.definition.kind === "variant"
      ? type.definition.constructors[0]
      : undefined;
  if (!success) throw new Error("`?` was given something other than a variant");
  const value = yield* operand(cx, expr.operand);
  const failure = new Label();
  const end = new Label();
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

function* compileFail(cx: Context, expr: ExprOf<"fail">): Steps {
  const message = yield* operand(cx, expr.message);
  cx.at(expr.span).emit(Op.Fail, message);
}

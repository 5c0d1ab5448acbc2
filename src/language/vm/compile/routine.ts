import type { Contract, Expr, FunctionDefinition } from "../../check/typed.js";
import type { Pausable } from "../../../support/work.js";
import type { Executable } from "../executable.js";
import { Op } from "../opcodes.js";
import { Label, type Assembler } from "./assembler.js";
import { Context, discard, push, RETURN, type Routine } from "./context.js";
import { compileExpr } from "./expressions.js";
import { flatten, type Steps } from "./steps.js";

export interface RoutineInProgress {
  readonly assembler: Assembler;
  readonly work: Pausable;
}

/** Nothing is written until `work` is driven. */
export function startRoutine(executable: Executable, routine: Routine): RoutineInProgress {
  const cx = new Context(executable, routine, compileExpr);
  const { code } = routine;
  const steps = "parameters" in code ? compileFunction(cx, code) : compileGlobalValue(cx, code);
  return { assembler: cx, work: flatten(steps) };
}

function* compileFunction(cx: Context, definition: FunctionDefinition): Steps {
  for (const parameter of definition.parameters) cx.registers.set(parameter, cx.reserve());
  if (cx.captures.size > 0) {
    cx.closureRegister = cx.reserve();
    if (cx.routine.self) cx.registers.set(cx.routine.self, cx.closureRegister);
  }
  cx.at(cx.routine.span);
  if (definition.mode || definition.limits.length > 0) {
    cx.emit(Op.EnterScope, cx.constant(definition));
  }
  const contract = cx.executable.contracts ? definition.contract : undefined;
  for (const precondition of contract?.requires ?? []) yield* discard(cx, precondition);
  if (contract?.ensures.length) yield* compileEnsured(cx, definition.body, contract);
  else yield compileExpr(cx, definition.body, RETURN);
}

function* compileEnsured(cx: Context, body: Expr, contract: Contract): Steps {
  const epilogue = { label: new Label(), result: cx.top };
  cx.epilogue = epilogue;
  cx.registers.set(contract.result, yield* push(cx, body));
  cx.epilogue = undefined;
  cx.place(epilogue.label);
  for (const postcondition of contract.ensures) yield* discard(cx, postcondition);
  cx.at(body.span).emit(Op.Return, epilogue.result);
}

function* compileGlobalValue(cx: Context, value: Expr): Steps {
  const slot = cx.executable.newGlobalSlot();
  const compute = new Label();
  const done = new Label();
  cx.at(value.span).emit(Op.LoadGlobal, cx.top, slot, compute);
  cx.emit(Op.Jump, done);
  cx.place(compute);
  const result = yield* push(cx, value);
  cx.emit(Op.StoreGlobal, slot, result);
  cx.place(done);
  cx.at(value.span).emit(Op.Return, result);
}

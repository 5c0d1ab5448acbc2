/** Binding names and using them, and the closures that capture them. */
import { passOver } from "../../check/solve/fuel.js";
import { substitute } from "../../check/type-structure.js";
import type { ExprOf, Global, Local, TypedStatement } from "../../check/typed.js";
import type { Type } from "../../check/types.js";
import { Op } from "../opcodes.js";
import { Closure } from "../values.js";
import { operand, type RoutineContext, type Steps } from "./context.js";
import { loadConstant } from "./data.js";
import { isFunction, type Routine, type TypeBindings } from "./linker.js";

/** Following one name to another builds its types afresh. */
const ALIAS_COST = 16;

export function* compileLet(
  cx: RoutineContext,
  statement: Extract<TypedStatement, { kind: "let" }>,
): Steps {
  const { binding, value, recursive } = statement;
  if (binding.typeParameters.length > 0) {
    const enclosing = [...cx.routine.types.keys()];
    cx.linker.genericLocals.set(binding, { value, recursive, enclosing });
  }
  if (recursive && value.kind === "function") {
    const { top } = cx;
    yield* compileClosure(cx, value, top, binding);
    cx.top = top;
    cx.registers.set(binding, cx.reserve());
  } else {
    cx.registers.set(binding, yield* operand(cx, value));
  }
}

export function* compileVariable(cx: RoutineContext, use: ExprOf<"variable">, to: number): Steps {
  // A generic name may stand for another. Follow such names to a function, minding their types.
  let current = use;
  let types = cx.routine.types;
  while (current.binding.kind === "local") {
    const { binding } = current;
    const generic = cx.linker.genericLocals.get(binding);
    if (!generic) return loadLocal(cx, use.binding as Local, to);
    passOver(ALIAS_COST + generic.enclosing.length);
    const typeArguments = typeArgumentsOf(current, types);
    const outer = types;
    types = new Map([
      ...generic.enclosing.map(
        (parameter) => [parameter, outer.get(parameter) ?? parameter] as const,
      ),
      ...binding.typeParameters.map(
        (parameter, index) => [parameter, typeArguments[index]!] as const,
      ),
    ]);
    const { value } = generic;
    if (value.kind === "function") {
      const routine = yield* lambdaRoutine(
        cx,
        value,
        types,
        generic.recursive ? binding : undefined,
      );
      return loadSpecialized(cx, use.binding as Local, routine, to);
    }
    if (value.kind !== "variable") return loadLocal(cx, use.binding as Local, to);
    current = value;
    yield;
  }
  loadGlobal(cx, current.binding, typeArgumentsOf(current, types), use, to);
}

/** A function's uses of itself may have been checked before it had type parameters. */
export function typeArgumentsOf(use: ExprOf<"variable">, types: TypeBindings): Type[] {
  return use.binding.typeParameters.map((parameter, index) =>
    substitute(use.typeArguments[index] ?? parameter, types),
  );
}

function loadGlobal(
  cx: RoutineContext,
  global: Global,
  typeArguments: readonly Type[],
  use: ExprOf<"variable">,
  to: number,
): void {
  const { definition } = global;
  if (definition.kind === "expression" && definition.value.kind === "literal") {
    return loadConstant(cx, definition.value.value, to);
  }
  const routine = cx.linker.globalRoutine(global, typeArguments);
  if (isFunction(global)) loadConstant(cx, new Closure(routine, []), to);
  else cx.at(use.span).emit(Op.Call, routine, 0, to, cx.top);
}

function loadSpecialized(cx: RoutineContext, local: Local, routine: Routine, to: number): void {
  const address = cx.linker.routine(routine);
  if (routine.captures.length === 0) return loadConstant(cx, new Closure(address, []), to);
  const isCurrent = routine.code === cx.routine.code && address === cx.linker.routine(cx.routine);
  if (isCurrent) cx.emit(Op.Move, to, cx.closureRegister);
  else cx.emit(Op.Specialize, to, localOperand(cx, local), address);
}

function loadLocal(cx: RoutineContext, local: Local, to: number): void {
  const register = cx.registers.get(local);
  if (register !== undefined) {
    if (register !== to) cx.emit(Op.Move, to, register);
  } else if (local === cx.routine.self) {
    // Without captures it has no register for its closure, and needs none.
    loadConstant(cx, new Closure(cx.linker.routine(cx.routine), []), to);
  } else {
    const position = cx.captures.get(local);
    if (position === undefined) throw new Error(`\`${local.name}\` is not in scope`);
    cx.emit(Op.LoadCaptured, to, cx.closureRegister, position);
  }
}

function localOperand(cx: RoutineContext, local: Local): number {
  const register = cx.registers.get(local);
  if (register !== undefined) return register;
  loadLocal(cx, local, cx.top);
  return cx.reserve();
}

export function* compileClosure(
  cx: RoutineContext,
  expr: ExprOf<"function">,
  to: number,
  self?: Local,
): Steps {
  const routine = yield* lambdaRoutine(cx, expr, cx.routine.types, self);
  const address = cx.linker.routine(routine);
  if (routine.captures.length === 0) return loadConstant(cx, new Closure(address, []), to);
  const captured = routine.captures.map((local) => localOperand(cx, local));
  cx.emit(Op.BuildClosure, to, address, captured.length);
  cx.extend(captured);
}

function* lambdaRoutine(
  cx: RoutineContext,
  { definition, span }: ExprOf<"function">,
  types: TypeBindings,
  self: Local | undefined,
): Steps<Routine> {
  const free = yield* cx.linker.freeVariables.of(definition);
  const captures = free.filter((local) => local !== self);
  const origin = { name: definition.name, kind: cx.routine.origin.kind };
  return { code: definition, span, origin, types, captures, self };
}

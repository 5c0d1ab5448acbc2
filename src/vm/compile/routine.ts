import { expand, substitute } from "../../check/type-structure.js";
import type { Contract, Expr, FunctionDefinition, Local } from "../../check/typed.js";
import type { PrimitiveType, Type, TypeVariable } from "../../check/types.js";
import type { Span } from "../../support/source.js";
import type { Executable } from "../executable.js";
import type { Origin } from "../image.js";
import { Op } from "../opcodes.js";
import { Assembler, Label } from "./assembler.js";
import { compileExpr, discard, push, RETURN } from "./expressions.js";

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

export function compileRoutine(executable: Executable, routine: Routine): Assembler {
  const cx = new Context(executable, routine);
  if ("parameters" in routine.code) compileFunction(cx, routine.code);
  else compileGlobalValue(cx, routine.code);
  return cx;
}

function compileFunction(cx: Context, definition: FunctionDefinition): void {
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
  for (const precondition of contract?.requires ?? []) discard(cx, precondition);
  if (contract?.ensures.length) compileEnsured(cx, definition.body, contract);
  else compileExpr(cx, definition.body, RETURN);
}

function compileEnsured(cx: Context, body: Expr, contract: Contract): void {
  const epilogue = { label: new Label(), result: cx.top };
  cx.epilogue = epilogue;
  cx.registers.set(contract.result, push(cx, body));
  cx.epilogue = undefined;
  cx.place(epilogue.label);
  for (const postcondition of contract.ensures) discard(cx, postcondition);
  cx.at(body.span).emit(Op.Return, epilogue.result);
}

function compileGlobalValue(cx: Context, value: Expr): void {
  const slot = cx.executable.newGlobalSlot();
  const compute = new Label();
  const done = new Label();
  cx.at(value.span).emit(Op.LoadGlobal, cx.top, slot, compute);
  cx.emit(Op.Jump, done);
  cx.place(compute);
  const result = push(cx, value);
  cx.emit(Op.StoreGlobal, slot, result);
  cx.place(done);
  cx.at(value.span).emit(Op.Return, result);
}

/**
 * Gives each routine its address, before there is any code for it.
 *
 * Types are settled here and not while running: a binding that has `typeParameters` gets a routine
 * of its own for each list of type arguments that it is used with.
 */
import { Source, type Span } from "../../../support/source.js";
import { expand, recordShape, resolve } from "../../check/type-structure.js";
import type { Expr, FunctionDefinition, Global, Local } from "../../check/typed.js";
import { UNKNOWN, type Constructor, type Type, type TypeVariable } from "../../check/types.js";
import { Header, Image, Op, type Origin } from "../opcodes.js";
import { Closure, RecordLayout } from "../values.js";
import { FreeVariables } from "./free-variables.js";
import { TypeKeys } from "./type-keys.js";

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

export interface OperationTarget {
  readonly operation: Global;
  readonly typeArguments: readonly Type[];
}

/** A local that has `typeParameters`. */
interface GenericLocal {
  readonly value: Expr;
  readonly recursive: boolean;
  /** The type parameters of the bindings around it. */
  readonly enclosing: readonly TypeVariable[];
}

export class Linker {
  readonly contracts: boolean;
  readonly image = new Image();
  readonly layouts = new Layouts();
  readonly freeVariables = new FreeVariables();
  readonly genericLocals = new Map<Local, GenericLocal>();

  /** By address. Each begins as a stub that asks for it to be compiled. */
  protected readonly uncompiled = new Map<number, Routine>();
  protected readonly typeKeys = new TypeKeys();
  private readonly addresses = new Map<FunctionDefinition | Expr, Map<string, number>>();
  private readonly adapters = new Map<Global | Constructor, FunctionDefinition>();
  private globalCount = 0;

  constructor(options: { readonly contracts: boolean }) {
    this.contracts = options.contracts;
  }

  /** A function that calls `entry`, which may itself be a value that has to be computed first. */
  entryPoint(entry: Global, typeArguments: readonly Type[], argumentCount: number): Closure {
    const types = bindTypes(entry.typeParameters, typeArguments);
    const address = isFunction(entry)
      ? this.globalRoutine(entry, typeArguments)
      : this.adapterRoutine(entry, argumentCount, types);
    return new Closure(address, []);
  }

  /** For a global that is not a function, the routine takes no arguments and gives its value. */
  globalRoutine(global: Global, typeArguments: readonly Type[]): number {
    const { definition, name } = global;
    const types = bindTypes(global.typeParameters, typeArguments);
    if (definition.kind !== "expression") {
      return this.adapterRoutine(global, definition.type.parameters.length, types);
    }
    const origin: Origin = { name, kind: isLibrary(global) ? "library" : "script" };
    const { value } = definition;
    if (value.kind === "function") {
      return this.routine({
        origin,
        types,
        code: value.definition,
        span: value.span,
        captures: [],
      });
    }
    return this.routine({ origin, types, code: value, span: value.span, captures: [] });
  }

  adapterRoutine(callee: Global | Constructor, arity: number, types: TypeBindings): number {
    let code = this.adapters.get(callee);
    if (!code) this.adapters.set(callee, (code = adapterFor(callee, arity)));
    const origin: Origin = { name: callee.name, kind: "adapter" };
    return this.routine({ origin, types, code, span: code.body.span, captures: [] });
  }

  /** The address of a routine's header. */
  routine(routine: Routine): number {
    let versions = this.addresses.get(routine.code);
    if (!versions) this.addresses.set(routine.code, (versions = new Map<string, number>()));
    const key = this.typeKeys.of(routine.types.values());
    let address = versions.get(key);
    if (address === undefined) versions.set(key, (address = this.declare(routine)));
    return address;
  }

  /** A place in each machine's `globals`. */
  newGlobalSlot(): number {
    return this.globalCount++;
  }

  private declare(routine: Routine): number {
    const address = this.image.length;
    const stub = address + Header.Length;
    const { origin, code } = routine;
    const parameters = "parameters" in code ? code.parameters.length : 0;
    const liveRegisters = parameters + (routine.captures.length > 0 ? 1 : 0);
    const span = origin.kind === "adapter" ? undefined : routine.span;
    this.image.append(
      [stub, 0, 0, Op.Compile, address],
      [{ address: stub, origin, span, liveRegisters }],
    );
    this.uncompiled.set(address, routine);
    return address;
  }
}

function bindTypes(parameters: readonly TypeVariable[], types: readonly Type[]): TypeBindings {
  return new Map(parameters.map((parameter, index) => [parameter, types[index] ?? UNKNOWN]));
}

/** Whether its routine is the function itself. */
export function isFunction({ definition }: Global): boolean {
  return definition.kind !== "expression" || definition.value.kind === "function";
}

export function isLibrary(global: Global): boolean {
  return global.module.startsWith("std/");
}

/** `\a b. callee(a, b)`, for something that can be called but is not a routine. */
function adapterFor(callee: Global | Constructor, arity: number): FunctionDefinition {
  const span: Span = { source: new Source(callee.name, ""), start: 0, end: 0 };
  const node = { span, type: UNKNOWN };
  const parameters = Array.from({ length: arity }, (): Local => {
    const scheme = { type: UNKNOWN, variables: [], inclusions: [] };
    return { kind: "local", name: "_", span, scheme, typeParameters: [] };
  });
  const use = (binding: Local | Global): Expr => {
    return { ...node, kind: "variable", binding, typeArguments: binding.typeParameters };
  };
  const target: Expr =
    callee.kind === "global" ? use(callee) : { ...node, kind: "constructor", constructor: callee };
  const body: Expr = { ...node, kind: "call", callee: target, arguments: parameters.map(use) };
  return { parameters, body, limits: [] };
}

/** One layout for each set of field names. */
class Layouts {
  private readonly byNames = new Map<string, RecordLayout>();
  private readonly byType = new WeakMap<Type, RecordLayout | undefined>();

  of(names: readonly string[]): RecordLayout {
    const sorted = names.toSorted();
    const key = JSON.stringify(sorted);
    let layout = this.byNames.get(key);
    if (!layout) this.byNames.set(key, (layout = new RecordLayout(sorted)));
    return layout;
  }

  /** An open record type has none: its values may have more fields. */
  ofType(type: Type): RecordLayout | undefined {
    const resolved = resolve(type);
    if (this.byType.has(resolved)) return this.byType.get(resolved);
    const record = expand(resolved);
    const shape = record.kind === "record" ? recordShape(record) : undefined;
    const layout = shape?.end.kind === "closed" ? this.of([...shape.fields.keys()]) : undefined;
    this.byType.set(resolved, layout);
    return layout;
  }
}

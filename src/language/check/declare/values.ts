/** A module's functions and top-level `let`s, checked so that each comes after those that it uses. */
import type { FunctionDeclaration, LetDeclaration } from "../../syntax/ast.js";
import { constantFrame, type Context } from "../context.js";
import { annotationOf, isFunctionLike, withName } from "../infer/blocks.js";
import { cyclicValue } from "../messages/declarations.js";
import { unfitUse } from "../messages/mismatch.js";
import { catchUp, enterLet, generalise, leaveLet, monomorphic } from "../solve/schemes.js";
import type { Global } from "../typed.js";
import { checkWaitingDefaults } from "./annotations.js";
import { dependencyOrder, freeNames } from "./dependencies.js";
import {
  checkFunction,
  declaredScheme,
  readSignature,
  settleUntypedCallbacks,
  type Signature,
} from "./functions.js";

export interface DeclaredValue {
  readonly declaration: FunctionDeclaration | LetDeclaration;
  readonly global: Global;
}

export function checkValues(context: Context, values: readonly DeclaredValue[]): void {
  const signatures = readSignatures(context, values);
  const byName = new Map(values.map((value) => [value.global.name, value]));
  const dependencies = new Map(
    values.map((value) => [value, [...usedNames(value)].flatMap((name) => byName.get(name) ?? [])]),
  );
  for (const group of dependencyOrder(values, (value) => dependencies.get(value)!)) {
    group.sort((a, b) => a.global.span.start - b.global.span.start);
    const isCyclic = group.length > 1 || dependencies.get(group[0]!)!.includes(group[0]!);
    if (isCyclic) refuseCyclicValues(context, group);
    checkGroup(context, group, signatures);
  }
}

function readSignatures(
  context: Context,
  values: readonly DeclaredValue[],
): Map<Global, Signature> {
  const signatures = new Map<Global, Signature>();
  enterLet(context.solver);
  for (const { declaration, global } of values) {
    if (declaration.kind === "function") {
      const signature = readSignature(context, declaration);
      signatures.set(global, signature);
      global.scheme = declaredScheme(signature);
    } else {
      global.scheme = monomorphic(context.solver.fresh());
    }
  }
  leaveLet(context.solver);
  checkWaitingDefaults(context);
  return signatures;
}

function usedNames({ declaration }: DeclaredValue): Set<string> {
  if (declaration.kind === "let") return freeNames([], [declaration.value]);
  const { parameters, requires, ensures, body } = declaration;
  const inEnsures = freeNames(parameters, ensures);
  inEnsures.delete("result");
  return new Set([...freeNames(parameters, body ? [...requires, body] : []), ...inEnsures]);
}

function refuseCyclicValues(context: Context, group: readonly DeclaredValue[]): void {
  const value = group.find(
    ({ declaration }) => declaration.kind === "let" && declaration.value.kind !== "lambda",
  );
  if (!value) return;
  const others = group.filter((other) => other !== value).map(({ global }) => global);
  context.error(cyclicValue(value.global, others));
}

/** Checks declarations that refer to each other, and makes them generic together. */
function checkGroup(
  context: Context,
  group: readonly DeclaredValue[],
  signatures: ReadonlyMap<Global, Signature>,
): void {
  const { solver } = context;
  const mark = enterLet(solver);
  for (const { declaration, global } of group) {
    context.checking = global.span;
    if (declaration.kind === "let") checkLet(context, declaration, global);
    else global.definition = checkFunction(context, declaration, signatures.get(global)!);
  }
  for (const { global } of group) {
    const signature = signatures.get(global);
    if (!signature || signature.isComplete) continue;
    const settled = settleUntypedCallbacks(solver, signature, global.span);
    global.scheme = { ...global.scheme, ...settled };
  }
  settleInstances(context);
  leaveLet(solver);

  for (const { declaration, global } of group) {
    const signature = signatures.get(global);
    const isFunction =
      declaration.kind === "function" || isFunctionLike(context, declaration.value);
    if (isFunction) context.unfinished.functions.push(global);
    if (signature?.isComplete) continue;
    const { type, variables, takesCallersMode } = global.scheme;
    global.scheme = {
      ...generalise(solver, type, mark, isFunction, variables),
      takesCallersMode,
    };
  }
}

function checkLet(context: Context, declaration: LetDeclaration, global: Global): void {
  const { name } = declaration;
  context.within(constantFrame(context, `the top-level \`${name.text}\``, name.span), () => {
    const own = { type: global.scheme.type };
    const declared = annotationOf(context, declaration.type);
    if (declared) context.expect(declared.type, own, name.span);
    const value = context.check(declaration.value, declared ?? own);
    // Uses are held to the written type, which may allow fewer effects than an inferred one.
    if (declared) global.scheme = monomorphic(declared.type);
    global.definition = { kind: "expression", value: withName(value, name.text) };
  });
}

/** Passes what the group's bodies demand of their variables on to the uses that came before. */
function settleInstances(context: Context): void {
  let changed = true;
  while (changed) {
    changed = false;
    for (const instance of context.instances) {
      const outcome = catchUp(context.solver, instance);
      changed ||= outcome !== false;
      if (typeof outcome === "boolean") continue;
      context.error(unfitUse(instance, outcome));
    }
  }
  context.instances = [];
}

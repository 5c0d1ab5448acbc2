/** Completes the checked tree with what is known only once the whole module has been inferred. */
import { hasErrors } from "../../support/diagnostic.js";
import type { Context } from "./context.js";
import { constantParts } from "./declare/annotations.js";
import { dependencyOrder } from "./declare/dependencies.js";
import { endlessDefault } from "./messages/declarations.js";
import { describeViolations } from "./messages/effects.js";
import { missingField, undeterminedType } from "./messages/expressions.js";
import { showType } from "./show-type.js";
import { Trait } from "./solve/traits.js";
import { unify } from "./solve/unify.js";
import { partsOf, recordShape, rewrite } from "./type-structure.js";
import type { Expr, ExprOf, Global } from "./typed.js";
import { CLOSED, INT, STRING, type RecordType, type Type, type TypeVariable } from "./types.js";

export function finishModule(context: Context, globals: Iterable<Global>): void {
  const { records, functions, uses } = context.unfinished;
  const filled = records.filter((record) => addOmittedFields(context, record));
  refuseEndlessDefaults(context, filled);
  requireDetermined(context);
  for (const global of globals) fixUndetermined(global.scheme.type);

  for (const binding of functions) {
    binding.typeParameters = binding.scheme.variables.filter(
      (variable): variable is TypeVariable =>
        variable.kind === "variable" && (variable.traits & Trait.Reified) !== 0,
    );
  }
  for (const { node, instance } of uses) {
    // A recursive use from before the binding was generic passes on the variables themselves.
    node.typeArguments = node.binding.typeParameters.map(
      (variable) => instance.substitution.get(variable) ?? variable,
    );
  }
  for (const error of describeViolations(context.solver.effects.violations)) context.error(error);
}

/** Gives whether the literal had left any out. */
function addOmittedFields(context: Context, record: ExprOf<"record">): boolean {
  const type = record.type as RecordType;
  const { fields, end } = recordShape(type);
  if (end.kind === "variable" && !end.rigid) end.solution = CLOSED;
  if (fields.size === type.fields.size || end.kind === "unknown") return false;

  for (const [name, fieldType] of fields) {
    if (type.fields.has(name)) continue;
    const value = end.kind === "closed" ? end.declared.get(name)?.default : undefined;
    if (value && defaultFits(context, value, fieldType)) {
      record.fields.push({ name, value });
      continue;
    }
    context.error(missingField(name, record.span));
  }
  return true;
}

function defaultFits({ solver }: Context, value: Expr, field: Type): boolean {
  if (value.type === field) return true;
  // A constant holds no function, and suits every use of its record type's parameters.
  const type = rewrite(
    value.type,
    (variable) => solver.fresh(variable.traits),
    () => solver.freshEffects(),
  );
  return !unify(solver, type, field, { kind: "value", span: value.span });
}

/** In `type T = {next: [T] = [{}]}`, the default would have to contain itself. */
function refuseEndlessDefaults(context: Context, filled: readonly Expr[]): void {
  const partsIn = (value: Expr): readonly Expr[] => constantParts(value) ?? [];
  for (const group of dependencyOrder(filled, partsIn)) {
    const first = group[0]!;
    if (group.length === 1 && !partsIn(first).includes(first)) continue;
    context.error(endlessDefault(first.span));
  }
}

/** What is read from JSON must have a known type. A record has just the fields that the code uses. */
function requireDetermined(context: Context): void {
  const isClean = !hasErrors(context.diagnostics);
  for (const { instance } of context.unfinished.uses) {
    for (const [variable, type] of instance.substitution) {
      if (variable.kind !== "variable" || !(variable.traits & Trait.Determined)) continue;
      const shown = showType(type);
      if (fixUndetermined(type) || !isClean) continue;
      context.error(undeterminedType(instance, shown));
    }
  }
}

/**
 * Settles the variables that inference left open, which another module must not decide. Gives false
 * if one of them could have been any type.
 */
function fixUndetermined(type: Type): boolean {
  const parts = [...partsOf(type)];
  for (const part of parts) {
    const end = part.kind === "record" ? recordShape(part).end : undefined;
    if (end?.kind === "variable" && !end.rigid) end.solution = CLOSED;
  }
  const open = parts
    .filter((part) => part.kind === "variable")
    .filter((each) => !each.rigid && !each.solution);
  for (const variable of open) variable.solution = variable.traits & Trait.Joinable ? STRING : INT;
  return open.every(({ traits }) => traits & (Trait.Number | Trait.Joinable));
}

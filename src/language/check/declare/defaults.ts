/** The defaults of record fields. */
import type { Expression, FieldDeclaration } from "../../syntax/ast.js";
import { placeholder, type Context } from "../context.js";
import { constantFrame } from "../infer/frames.js";
import type { Expr } from "../typed.js";
import type { DeclaredField, Type } from "../types.js";
import { BECAUSE } from "../messages/mismatch.js";
import { defaultNotConstant } from "../messages/declarations.js";

export function declareDefault(
  context: Context,
  field: FieldDeclaration,
  written: Expression,
  type: Type,
): DeclaredField {
  const declared: DeclaredField = { doc: field.doc, default: placeholder(written.span) };
  context.solver.defaultedFields.add(field.name.text);
  context.waitingDefaults.push(() => {
    const frame = constantFrame(context, "a default", field.name.span);
    const because = { span: field.type.span, message: BECAUSE.fieldType };
    const value = context.within(frame, () => context.check(written, { type, because }));
    const offender = firstNonConstant(value);
    if (!offender) {
      declared.default = { kind: "default", value, type: value.type, span: value.span };
      return;
    }
    context.error(defaultNotConstant(field.name, offender.span));
  });
  return declared;
}

export function checkWaitingDefaults(context: Context): void {
  for (const check of context.waitingDefaults.splice(0)) check();
}

/** The expressions inside a constant, or nothing if its outermost form is not constant. */
export function constantParts(value: Expr): readonly Expr[] | undefined {
  switch (value.kind) {
    case "literal":
      return [];
    case "default":
      return [value.value];
    case "constructor":
      return value.constructor.fields.length === 0 ? [] : undefined;
    case "call":
      return value.callee.kind === "constructor" ? value.arguments : undefined;
    case "list":
    case "tuple":
      return value.elements;
    case "record":
      return value.fields.map((field) => field.value);
    default:
      return undefined;
  }
}

function firstNonConstant(value: Expr): Expr | undefined {
  const parts = constantParts(value);
  return parts ? parts.map(firstNonConstant).find(Boolean) : value;
}

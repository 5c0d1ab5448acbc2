/** Record literals, updates and field access. */
import type { Span } from "../../../support/source.js";
import type { Expression, ExpressionOf, FieldValue, Name } from "../../syntax/ast.js";
import { placeholder, type Context } from "../context.js";
import { fieldGivenTwice, noSuchField, strayField } from "../messages/expressions.js";
import { HELP, type Expectation } from "../messages/mismatch.js";
import { Trait } from "../solve/traits.js";
import { unify } from "../solve/unify.js";
import { expand, recordShape } from "../type-structure.js";
import type { Expr, ExprOf, FieldExpr } from "../typed.js";
import { UNIT, UNKNOWN, type Type } from "../types.js";
import { unit } from "./build.js";

/**
 * A literal's type ends in a variable for the fields that it left out. Whichever record type the
 * literal ends up as solves that variable, and `finish.ts` then adds those fields' defaults.
 */
export function inferRecord(
  context: Context,
  record: ExpressionOf<"record">,
  hint?: Expectation,
): Expr {
  const { span } = record;
  const written = distinctFields(context, record.fields);
  const wanted = hint && expand(hint.type);
  // In `else {}`, the braces are an empty block.
  if (wanted === UNIT && written.length === 0) return unit(span);
  const shape = wanted?.kind === "record" ? recordShape(wanted) : undefined;
  const types = new Map<string, Type>();
  const fields = written.map(({ name, value }): FieldExpr => {
    if (hint) context.mention(name.span, { kind: "field", name: name.text, record: hint.type });
    const type = shape?.fields.get(name.text);
    const typed = type ? context.check(value, { type }) : context.infer(value);
    types.set(name.text, type ?? typed.type);
    return { name: name.text, value: typed };
  });

  const stray =
    shape?.end.kind === "closed" && written.find(({ name }) => !shape.fields.has(name.text));
  if (stray) {
    context.error(strayField(stray.name, [...types.keys()], [...shape.fields.keys()], hint!));
    return placeholder(span);
  }
  const rest = context.solver.fresh(Trait.OmittedFields);
  const node: ExprOf<"record"> = {
    kind: "record",
    fields,
    type: { kind: "record", fields: types, rest },
    span,
  };
  context.unfinished.records.push(node);
  return node;
}

export function inferUpdate(
  context: Context,
  update: ExpressionOf<"update">,
  hint?: Expectation,
): Expr {
  const record = context.infer(update.record, hint);
  const fields = distinctFields(context, update.fields).map(({ name, value }): FieldExpr => {
    const type = fieldType(context, record.type, name) ?? reportNoField(context, record, name);
    return { name: name.text, value: context.check(value, { type, help: HELP.update }) };
  });
  return { kind: "update", record, fields, type: record.type, span: update.span };
}

/** `calledWith` has the arguments when the field is called, as a method would be. */
export function inferField(
  context: Context,
  access: ExpressionOf<"field">,
  calledWith?: readonly Expression[],
): Expr {
  const { name, span } = access;
  const record = context.infer(access.record);
  const type =
    fieldType(context, record.type, name) ?? reportNoField(context, record, name, calledWith);
  return { kind: "field", record, name: name.text, type, span };
}

export function distinctFields<Field extends Pick<FieldValue, "name">>(
  context: Context,
  fields: readonly Field[],
): Field[] {
  const seen = new Map<string, Span>();
  return fields.filter(({ name: { text, span } }) => {
    const first = seen.get(text);
    if (first) context.error(fieldGivenTwice(text, span, first));
    seen.set(text, span);
    return !first;
  });
}

/** Gives the record the field if its type is still open. */
export function fieldType(context: Context, record: Type, name: Name): Type | undefined {
  const { solver } = context;
  context.mention(name.span, { kind: "field", name: name.text, record });
  const expanded = expand(record);
  if (expanded.kind === "unknown") return UNKNOWN;
  if (expanded.kind === "record") {
    const known = expanded.fields.get(name.text) ?? recordShape(expanded).fields.get(name.text);
    if (known) return known;
  }
  const type = solver.fresh();
  const wanted: Type = {
    kind: "record",
    fields: new Map([[name.text, type]]),
    rest: solver.fresh(),
  };
  return unify(solver, record, wanted, { kind: "value", span: name.span }) ? undefined : type;
}

export function reportNoField(
  context: Context,
  record: { readonly type: Type; readonly span: Span },
  name: Name,
  calledWith?: readonly Expression[],
): Type {
  context.error(noSuchField(record, name, context.environment, calledWith));
  return UNKNOWN;
}

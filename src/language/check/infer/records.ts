/** Record literals, updates and field access. */
import type { Expression, ExpressionOf, FieldValue, Name } from "../../syntax/ast.js";
import { spanText, type Span } from "../../../support/source.js";
import { placeholder, type Context, type Expectation } from "../context.js";
import { describeFields } from "../messages/mismatch.js";
import { homeOf, methodHelp, type MethodUse } from "../messages/names.js";
import { didYouMean, listNames } from "../../../support/words.js";
import { showType } from "../show-type.js";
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
    const absent = [...shape.fields.keys()].filter((name) => !types.has(name));
    const extra = [...types.keys()].filter((name) => !shape.fields.has(name));
    const { message } = describeFields([], extra, showType(hint!.type));
    context.error({
      code: "unknown-field",
      message,
      span: stray.name.span,
      related: hint!.because && [hint!.because],
      help:
        didYouMean(stray.name.text, absent) ??
        `its fields are ${listNames([...shape.fields.keys()]) || "none"}`,
    });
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
    const help = "an update keeps the type of the record; to change it, write a new record";
    return { name: name.text, value: context.check(value, { type, help }) };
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
    if (first) {
      context.error({
        code: "duplicate-field",
        message: `the field \`${text}\` is given twice`,
        span,
        related: [{ span: first, message: "first given here" }],
      });
    }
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
  const type = expand(record.type);
  const shown = showType(record.type);
  const base = { code: "unknown-field", span: name.span };
  if (type.kind === "record") {
    const names = [...recordShape(type).fields.keys()];
    const help = didYouMean(name.text, names) ?? `its fields are ${listNames(names) || "none"}`;
    context.error({ ...base, message: `\`${shown}\` has no field \`${name.text}\``, help });
    return UNKNOWN;
  }
  const use: MethodUse = {
    method: name.text,
    receiver: abridged(record.span),
    home: homeOf(type),
    arguments: calledWith?.map(({ span }) => abridged(span)) ?? [],
  };
  const isFunctionName = calledWith ?? ["length", "size", "len"].includes(name.text);
  context.error({
    ...base,
    message: `\`${shown}\` has no ${calledWith ? "method" : "field"} \`${name.text}\``,
    note: calledWith
      ? "there are no methods; `x |> f |> g(a, _)` chains functions."
      : "only records have fields.",
    help: isFunctionName ? methodHelp(use, context.environment) : takeApartHelp(type),
  });
  return UNKNOWN;
}

function takeApartHelp(type: Type): string | undefined {
  if (type.kind === "tuple") return "take a tuple apart with `let (a, b) = …`";
  if (type.kind === "named") return "take the value apart with `match`";
  return type.kind === "function" ? "call the function first: `f(…).field`" : undefined;
}

const MAX_QUOTED_LENGTH = 40;

function abridged(span: Span): string {
  const code = spanText(span);
  return code.length > MAX_QUOTED_LENGTH || code.includes("\n") ? "…" : code;
}

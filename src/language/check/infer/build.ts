/** Builders for the parts of the checked tree that have no syntax of their own. */
import type { Span } from "../../../support/source.js";
import type { Name } from "../../syntax/ast.js";
import { placeholder, type Context } from "../context.js";
import { monomorphic } from "../solve/schemes.js";
import type { Expr, Global, Local, TypedStatement } from "../typed.js";
import { STRING, UNIT, UNKNOWN, type AliasDefinition, type Type } from "../types.js";

export function newLocal(name: string, type: Type, span: Span): Local {
  return { kind: "local", name, span, scheme: monomorphic(type), typeParameters: [] };
}

export function localValue(binding: Local, span: Span): Expr {
  return { kind: "variable", binding, typeArguments: [], type: binding.scheme.type, span };
}

export function letStatement(binding: Local, value: Expr): TypedStatement {
  return { kind: "let", binding, value, recursive: false };
}

export function block(
  statements: readonly TypedStatement[],
  result: Expr,
  span = result.span,
): Expr {
  return statements.length === 0
    ? result
    : { kind: "block", statements, result, type: result.type, span };
}

export function unit(span: Span): Expr {
  return { kind: "literal", value: null, type: UNIT, span };
}

export function text(value: string, span: Span): Expr {
  return { kind: "literal", value, type: STRING, span };
}

/** Ends the run with a message made of texts and of values to show. */
export function failure(message: readonly (string | Expr)[], type: Type, span: Span): Expr {
  const parts = message.map((part) => (typeof part === "string" ? text(part, span) : part));
  return {
    kind: "fail",
    message: { kind: "interpolation", parts, type: STRING, span },
    type,
    span,
  };
}

// Definitions of unknown type, which fit any use. They are filled in later, or stay as stand-ins for
// declarations that were mistakes, so that their uses raise no more errors.

export function blankGlobal(context: Context, { text, span }: Name): Global {
  return {
    kind: "global",
    name: text,
    span,
    module: context.environment.id,
    scheme: monomorphic(UNKNOWN),
    typeParameters: [],
    parameters: [],
    definition: { kind: "expression", value: placeholder(span) },
  };
}

export function blankType(context: Context, { text, span }: Name): AliasDefinition {
  return {
    kind: "alias",
    name: text,
    span,
    module: context.environment.id,
    parameters: [],
    invariant: new Set(),
    type: UNKNOWN,
    hiddenParameters: 0,
  };
}

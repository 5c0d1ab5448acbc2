/** Mistakes in written types and in declarations, and the reasons for which checking stops. */
import type { FunctionDeclaration, Name, TypeExpressionOf } from "../../syntax/ast.js";
import type { Span } from "../../../support/source.js";
import { count } from "../../../support/words.js";
import type { Global } from "../typed.js";
import type { Mistake } from "./mismatch.js";

export function effectsAsType(span: Span): Mistake {
  return { code: "type-arguments", message: "expected a type, found effects", span };
}

export function typeAsEffects(span: Span): Mistake {
  return {
    code: "type-arguments",
    message: "expected effects, found a type",
    span,
    help: "write `! {IO, AI}`, or `! {}` for none",
  };
}

export function fieldListedTwice({ text, span }: Name): Mistake {
  return { code: "duplicate-field", message: `the field \`${text}\` is listed twice`, span };
}

export function defaultInOpenRecord(span: Span): Mistake {
  return {
    code: "field-default",
    message: "a field of an open record type can't have a default",
    span,
    help: "remove the default, or list all of the record's fields",
  };
}

export function effectVariableAsType(name: Name): Mistake {
  return {
    code: "effect-variable",
    message: `\`${name.text}\` stands for effects here, so it can't stand for a type too`,
    span: name.span,
  };
}

export function wrongTypeArgumentCount(
  written: TypeExpressionOf<"name">,
  wanted: number,
  parameterNames: readonly (string | undefined)[],
): Mistake {
  const { text } = written.name;
  return {
    code: "type-arguments",
    message: `\`${text}\` takes ${count(wanted, "type argument")}, but is given ${written.arguments.length}`,
    span: written.span,
    help: `write \`${text}${wanted > 0 ? `[${parameterNames.join(", ")}]` : ""}\``,
  };
}

export function defaultNotConstant(field: Name, span: Span): Mistake {
  return {
    code: "field-default",
    message: `the default of \`${field.text}\` must be a constant`,
    span,
    note: "a constant is made of literals, lists, tuples, records and constructors.",
  };
}

export function endlessDefault(span: Span): Mistake {
  return {
    code: "field-default",
    message: "this default leaves out a field whose default is this again",
    span,
    help: "write that field out",
  };
}

export function builtInTypeDeclared(name: Name): Mistake {
  return {
    code: "duplicate-definition",
    message: `\`${name.text}\` is a built-in type, and can't be declared again`,
    span: name.span,
  };
}

export function parameterListedTwice(text: string, span: Span): Mistake {
  return { code: "duplicate-definition", message: `\`${text}\` is listed twice`, span };
}

export function openRecordInConstructor(span: Span): Mistake {
  return {
    code: "open-record",
    message: "a constructor can't hold an open record",
    span,
    help: "list all of its fields, or name the rest and make that a parameter: `{a: int | r}`",
  };
}

export function aliasChainTooLong({ text, span }: Name, limit: number): Mistake {
  return {
    code: "limit-nesting",
    message: `\`${text}\` passes the limit of ${limit} aliases defined through each other`,
    span,
  };
}

export function endlessAlias({ text, span }: Name): Mistake {
  return {
    code: "recursive-alias",
    message: `\`${text}\` is defined as itself`,
    span,
    help: "a type may contain itself only inside a record, a list or a constructor",
  };
}

export function pureWithEffects(declaration: FunctionDeclaration): Mistake {
  return {
    code: "pure-effects",
    message: `\`${declaration.name.text}\` is marked \`pure\`, but declares effects`,
    span: declaration.effects!.span,
    help: "remove `pure`, or the effects",
  };
}

export function externInScript(name: Name): Mistake {
  return {
    code: "extern",
    message: `\`${name.text}\` has no body`,
    span: name.span,
    note: "only the standard library can declare an `extern func`.",
    help: "give it a body, or have the host provide it in a module",
  };
}

export function cyclicValue(value: Global, others: readonly Global[]): Mistake {
  return {
    code: "cyclic-value",
    message: `\`${value.name}\` is needed to compute itself`,
    span: value.span,
    related: others.slice(0, 3).map(({ span }) => ({ span, message: "through this" })),
    help: "only functions can be recursive",
  };
}

export function typesTooLarge(span: Span): Mistake {
  return {
    code: "limit-type-size",
    message: "the types here are too large to check",
    span,
    help: "split the code into smaller functions, and write the types of functions and of large records",
  };
}

export function tooManyErrors(limit: number, span: Span): Mistake {
  const message = `stopped checking after ${limit} errors`;
  return { code: "too-many-errors", message, span, label: "the next one is here" };
}

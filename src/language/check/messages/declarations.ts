/** Mistakes in written types and in declarations, and the reasons for which checking stops. */
import type { Span } from "../../../support/source.js";
import { count } from "../../../support/words.js";
import type { FunctionDeclaration, Name, TypeExpressionOf } from "../../syntax/ast.js";
import type { Global } from "../typed.js";
import type { Mistake } from "./mismatch.js";

export function effectsAsType(span: Span): Mistake {
  return { code: "type-arguments", message: "expected a type, found effects", span };
}

export function typeAsEffects(span: Span): Mistake {
  const message = "expected effects, found a type";
  const help = "write `! {IO, AI}`, or `! {}` for none";
  return { code: "type-arguments", message, span, help };
}

export function fieldListedTwice({ text, span }: Name): Mistake {
  return { code: "duplicate-field", message: `the field \`${text}\` is listed twice`, span };
}

export function defaultInOpenRecord(span: Span): Mistake {
  const message = "a field of an open record type can't have a default";
  const help = "remove the default, or list all of the record's fields";
  return { code: "field-default", message, span, help };
}

export function effectVariableAsType(name: Name): Mistake {
  const message = `\`${name.text}\` stands for effects here, so it can't stand for a type too`;
  return { code: "effect-variable", message, span: name.span };
}

export function wrongTypeArgumentCount(
  written: TypeExpressionOf<"name">,
  wanted: number,
  parameterNames: readonly (string | undefined)[],
): Mistake {
  const { text } = written.name;
  const message = `\`${text}\` takes ${count(wanted, "type argument")}, but is given ${written.arguments.length}`;
  const help = `write \`${text}${wanted > 0 ? `[${parameterNames.join(", ")}]` : ""}\``;
  return { code: "type-arguments", message, span: written.span, help };
}

export function defaultNotConstant(field: Name, span: Span): Mistake {
  const message = `the default of \`${field.text}\` must be a constant`;
  const note = "a constant is made of literals, lists, tuples, records and constructors.";
  return { code: "field-default", message, span, note };
}

export function endlessDefault(span: Span): Mistake {
  const message = "this default leaves out a field whose default is this again";
  const help = "write that field out";
  return { code: "field-default", message, span, help };
}

export function builtInTypeDeclared(name: Name): Mistake {
  const message = `\`${name.text}\` is a built-in type, and can't be declared again`;
  return { code: "duplicate-definition", message, span: name.span };
}

export function parameterListedTwice(text: string, span: Span): Mistake {
  return { code: "duplicate-definition", message: `\`${text}\` is listed twice`, span };
}

export function openRecordInConstructor(span: Span): Mistake {
  const message = "a constructor can't hold an open record";
  const help = "list all of its fields, or name the rest and make that a parameter: `{a: int | r}`";
  return { code: "open-record", message, span, help };
}

export function aliasChainTooLong({ text, span }: Name, limit: number): Mistake {
  const message = `\`${text}\` passes the limit of ${limit} aliases defined through each other`;
  return { code: "limit-nesting", message, span };
}

export function endlessAlias({ text, span }: Name): Mistake {
  const message = `\`${text}\` is defined as itself`;
  const help = "a type may contain itself only inside a record, a list or a constructor";
  return { code: "recursive-alias", message, span, help };
}

export function pureWithEffects(declaration: FunctionDeclaration): Mistake {
  const message = `\`${declaration.name.text}\` is marked \`pure\`, but declares effects`;
  const help = "remove `pure`, or the effects";
  return { code: "pure-effects", message, span: declaration.effects!.span, help };
}

export function externInScript(name: Name): Mistake {
  const message = `\`${name.text}\` has no body`;
  const note = "only the standard library can declare an `extern func`.";
  const help = "give it a body, or have the host provide it in a module";
  return { code: "extern", message, span: name.span, note, help };
}

export function cyclicValue(value: Global, others: readonly Global[]): Mistake {
  const message = `\`${value.name}\` is needed to compute itself`;
  const related = others.slice(0, 3).map(({ span }) => ({ span, message: "through this" }));
  const help = "only functions can be recursive";
  return { code: "cyclic-value", message, span: value.span, related, help };
}

export function typesTooLarge(span: Span): Mistake {
  const message = "the types here are too large to check";
  const help =
    "split the code into smaller functions, and write the types of functions and of large records";
  return { code: "limit-type-size", message, span, help };
}

export function tooManyErrors(limit: number, span: Span): Mistake {
  const message = `stopped checking after ${limit} errors`;
  return { code: "too-many-errors", message, span, label: "the next one is here" };
}

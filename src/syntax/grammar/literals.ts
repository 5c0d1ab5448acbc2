import type { Span } from "../../support/source.js";
import type { Literal, Name } from "../ast.js";
import { numberValue } from "../lexer/numbers.js";
import { checkNameLength } from "../name-length.js";
import type { Parser } from "../parser/parser.js";
import { is, T, type Token } from "../tokens.js";

export function literalOf(token: Token, span: Span): Literal & { span: Span } {
  if (is(token, T.String)) return { kind: "string", value: token.text, span };
  if (is(token, T.Int)) return { kind: "int", value: numberValue(token.image), span };
  if (is(token, T.Float)) return { kind: "float", value: numberValue(token.image), span };
  return { kind: "bool", value: is(token, T.True), span };
}

/** Any word names a field. So does a string, as in `{"content-type": …}`. */
export function fieldName(p: Parser): Name {
  return p.either(
    !p.at(T.String),
    () => p.nameOf(p.take(T.Word)),
    () => {
      const token = p.take(T.String);
      p.build(() => checkNameLength(token.text, token, p.reporter));
      return { ...p.nameOf(token), text: token.text };
    },
  )();
}

export function isCapitalized(name: string): boolean {
  return /^\p{Lu}/u.test(name);
}

import { shortened } from "../../../support/words.js";
import type { Wording } from "../reporter.js";
import { is, isAny, T, type Token } from "../tokens.js";

/** What a rule wanted, where that is more than one kind of token. */
export const EXPECTED = {
  declaration: "a declaration",
  declarationEnd: "the end of the declaration",
  expression: "an expression",
  statementEnd: "`;` or a new line",
  pattern: "a pattern",
  type: "a type",
  body: "the function's body",
  parameters: "`(` and the parameters",
  lambdaDot: "`.` after the lambda's parameters",
  arms: "`{` and the arms of the `match`",
  effects: "`{` and the effects",
  fieldColon: "`:` after the field's name",
} as const;

export interface SyntaxFailure {
  readonly tokens: readonly Token[];
  /** Of the token that no rule could take. */
  readonly index: number;
  /** Of the first token of the statement, item or declaration around it. */
  readonly itemStart: number;
  /** The innermost bracket around it. */
  readonly opener: Token | undefined;
  readonly expected: string;
}

export interface Explanation extends Wording {
  /** The token at fault, when it is not the one that was found. */
  readonly at?: Token | undefined;
}

export interface Scene extends SyntaxFailure {
  readonly found: Token;
  readonly previous: Token | undefined;
  readonly following: Token | undefined;
}

export function describeToken(token: Token): string {
  if (is(token, T.End)) return "the end of the file";
  if (isAny(token, [T.String, T.StringHead])) return "a string";
  if (isAny(token, [T.StringMiddle, T.StringTail])) return "`}`";
  return `\`${shortened(token.image, 40)}\``;
}

/** Whether what was wanted is the end of an expression, or of a type in the same places. */
export function endsExpression(expected: string): boolean {
  return (
    expected.startsWith("`,`") ||
    expected === EXPECTED.statementEnd ||
    expected === EXPECTED.declarationEnd
  );
}

export function hint(code: string, message: string, help: string, at?: Token): Explanation {
  return { code, message, help, at };
}

export function touches(left: Token | undefined, right: Token | undefined): boolean {
  return left !== undefined && left.end === right?.startOffset;
}

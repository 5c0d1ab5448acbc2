import type { Span } from "../../support/source.js";
import type { Reporter } from "../reporter.js";
import type { Token } from "../tokens.js";
import { matchBrackets } from "./brackets.js";
import { classifyBraces, markDeclarationWords, markForeignWords } from "./classify.js";
import { scan } from "./scanner.js";

export interface Lexed {
  /** Brackets always balance, and the last token is `End`. */
  readonly tokens: Token[];
  readonly comments: Span[];
}

export function tokenize(reporter: Reporter): Lexed {
  const { tokens: scanned, comments } = scan(reporter);
  markDeclarationWords(scanned);
  const tokens = matchBrackets(scanned, reporter);
  classifyBraces(tokens);
  markForeignWords(tokens);
  return { tokens, comments };
}

/**
 * A schema's regular expressions, matched in time linear in the text. They are written for
 * JavaScript, so what RE2 reads differently is spelled out for it. RE2 has no lookahead, but those
 * that follow an opening `^` are just further patterns that the text must or must not start with.
 */
import { RE2JS } from "re2js";
import { describeThrown } from "../../support/fault.js";

const MAX_PATTERN_LENGTH = 10_000;
const MAX_QUOTED_LENGTH = 80;

const SPACES = String.raw`\t-\r \x{a0}\x{1680}\x{2000}-\x{200a}\x{2028}\x{2029}\x{202f}\x{205f}\x{3000}\x{feff}`;
const NOT_SPACES = String.raw`\x00-\x08\x0e-\x1f!-\x{9f}\x{a1}-\x{167f}\x{1681}-\x{1fff}\x{200b}-\x{2027}\x{202a}-\x{202e}\x{2030}-\x{205e}\x{2060}-\x{2fff}\x{3001}-\x{fefe}\x{ff00}-\x{10ffff}`;
const EVERYTHING = String.raw`\x00-\x{10ffff}`;

const OUTSIDE_CLASSES: ReadonlyMap<string, string> = new Map([
  [".", String.raw`[^\n\r\x{2028}\x{2029}]`],
  ["\\s", `[${SPACES}]`],
  ["\\S", `[${NOT_SPACES}]`],
  ["[^]", `[${EVERYTHING}]`],
  ["[]", `[^${EVERYTHING}]`],
]);
const INSIDE_CLASSES: ReadonlyMap<string, string> = new Map([
  ["\\s", SPACES],
  ["\\S", NOT_SPACES],
  ["\\b", "\\x08"],
  ["[", "\\["],
]);

/** A whole class, an escape, the opening of a lookahead, or one character. */
const TOKEN = /\[(?:[^\\\]]|\\.)*\]|\\.|\(\?[=!]|./gsu;
const BACK_REFERENCE = /^\\[1-9k]$/;

interface Condition {
  readonly expression: string;
  readonly matches: boolean;
}

/** The patterns of one schema. */
export class Patterns {
  private readonly compiled = new Map<string, RE2JS>();

  /** Throws for a pattern that is not valid, or that only backtracking could match. */
  read(pattern: string): { test(text: string): boolean; toString(): string } {
    try {
      const conditions = conditionsOf(pattern);
      for (const { expression } of conditions) this.compile(expression);
      return {
        test: (text) =>
          conditions.every((each) => this.compile(each.expression).test(text) === each.matches),
        toString: () => pattern,
      };
    } catch (cause) {
      const isLong = pattern.length > MAX_QUOTED_LENGTH;
      const shown = JSON.stringify(isLong ? `${pattern.slice(0, MAX_QUOTED_LENGTH)}…` : pattern);
      throw new Error(`the pattern ${shown} can't be used: ${describeThrown(cause)}`, { cause });
    }
  }

  /** An automaton grows as it is used, by megabytes, so none is kept with a cached schema. */
  forget(): void {
    this.compiled.clear();
  }

  private compile(expression: string): RE2JS {
    let compiled = this.compiled.get(expression);
    if (!compiled) {
      compiled = RE2JS.compile(RE2JS.translateRegExp(expression), RE2JS.LOOKBEHINDS);
      this.compiled.set(expression, compiled);
    }
    return compiled;
  }
}

function conditionsOf(pattern: string): Condition[] {
  if (pattern.length > MAX_PATTERN_LENGTH) {
    throw new Error(`it is longer than ${MAX_PATTERN_LENGTH} characters`);
  }
  let tokens: string[] = pattern.match(TOKEN) ?? [];
  const conditions: Condition[] = [];
  while (tokens[0] === "^" && isLookahead(tokens[1]) && outermost(tokens, "|") < 0) {
    const close = outermost(tokens, ")");
    if (close < 0) throw new Error("a `(` is never closed");
    const expression = `^(?:${translate(tokens.slice(2, close))})`;
    conditions.push({ expression, matches: tokens[1] === "(?=" });
    tokens = ["^", ...tokens.slice(close + 1)];
  }
  return [...conditions, { expression: translate(tokens), matches: true }];
}

function isLookahead(token: string | undefined): boolean {
  return token === "(?=" || token === "(?!";
}

/** The index of the first such token that is inside no group, or -1. */
function outermost(tokens: readonly string[], wanted: string): number {
  let depth = 0;
  return tokens.findIndex((token) => {
    if (token.startsWith("(")) depth++;
    if (token === ")") depth--;
    return depth === 0 && token === wanted;
  });
}

function translate(tokens: readonly string[]): string {
  return tokens.map(translateToken).join("");
}

function translateToken(token: string): string {
  if (isLookahead(token) || BACK_REFERENCE.test(token)) {
    throw new Error(
      "patterns are matched in linear time, which rules out back-references, and a lookahead anywhere but just after an opening `^`",
    );
  }
  const spelled = OUTSIDE_CLASSES.get(token);
  if (spelled !== undefined || !token.startsWith("[")) return spelled ?? token;
  return `[${token.slice(1).replace(/\\.|\[/gs, (part) => INSIDE_CLASSES.get(part) ?? part)}`;
}

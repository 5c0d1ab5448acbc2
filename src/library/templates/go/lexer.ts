/** Cuts a Go template into text and actions. */
import { matchAt, type Rendering } from "../rendering.js";
import { fail } from "../values.js";

export interface GoToken {
  readonly kind: "number" | "path" | "name" | "string" | "symbol";
  readonly text: string;
  /** No space comes before it, which tells `(f).x` from `(f) .x`. */
  readonly isAttached: boolean;
}

const OPENING = /\{\{(-[ \t\r\n])?/g;
const CLOSING = /([ \t\r\n]-)?\}\}/y;
const SPACE = /[ \t\r\n]*/y;
const TOKENS = [
  ["number", /[-+]?(0[xob][\da-f_]+|(\d[\d_]*(\.\d*)?|\.\d+)(e[-+]?\d+)?)(?![\w.])/iy],
  ["path", /\$[\p{L}\p{N}_]*(\.[\p{L}\p{N}_]+)*|(\.[\p{L}\p{N}_]+)+|\./uy],
  ["name", /[\p{L}_][\p{L}\p{N}_]*/uy],
  ["string", /"[^"\\\n]*(\\.[^"\\\n]*)*"|`[^`]*`|'[^'\\\n]*(\\.[^'\\\n]*)*'/y],
  ["symbol", /:=|[=,|()]/y],
] as const;

/** Gives each stretch of text as a string, and each action as its tokens. */
export function* piecesOf(rendering: Rendering): Generator<string | GoToken[]> {
  const { template } = rendering;
  const skipSpace = (from: number): number => from + matchAt(SPACE, template, from)![0].length;
  let at = 0;
  for (let opening; (opening = matchAt(OPENING, template, at));) {
    let textEnd = opening.index;
    while (opening[1] && textEnd > at && " \t\r\n".includes(template[textEnd - 1]!)) textEnd--;
    yield template.slice(at, textEnd);
    rendering.at = opening.index;
    at = opening.index + opening[0].length;

    let closing: RegExpExecArray | null;
    if (template.startsWith("/*", at)) {
      const end = template.indexOf("*/", at + 2);
      closing = end < 0 ? null : matchAt(CLOSING, template, end + 2);
      if (!closing) fail("a comment must end with `*/}}`");
    } else {
      const tokens: GoToken[] = [];
      for (;;) {
        const start = skipSpace(at);
        closing =
          matchAt(CLOSING, template, Math.max(start - 1, at)) ?? matchAt(CLOSING, template, start);
        if (closing) break;
        rendering.addToken(tokens.length);
        const token = tokenAt(rendering, start, start === at);
        tokens.push(token);
        at = start + token.text.length;
      }
      yield tokens;
    }
    at = closing.index + closing[0].length;
    if (closing[1]) at = skipSpace(at);
  }
  yield template.slice(at);
}

function tokenAt(rendering: Rendering, at: number, isAttached: boolean): GoToken {
  const template = rendering.upToTagLimit;
  if (at >= template.length) rendering.failAsOpen("a `{{`");
  for (const [kind, pattern] of TOKENS) {
    const found = matchAt(pattern, template, at);
    if (found) return { kind, text: found[0], isAttached };
  }
  const character = String.fromCodePoint(template.codePointAt(at)!);
  return /["'`]/.test(character)
    ? rendering.failAsOpen("a string")
    : fail(`unexpected \`${character}\``);
}

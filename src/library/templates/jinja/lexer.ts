/** Cuts a Jinja template into text and tags, with Jinja's default handling of white space. */
import { matchAt } from "../../../support/search.js";
import { fail, type Rendering } from "../values.js";

export interface JinjaToken {
  readonly kind: "name" | "number" | "string" | "symbol";
  readonly text: string;
}

export type Piece =
  | { readonly kind: "text"; readonly text: string }
  | { readonly kind: "output" | "statement"; readonly tokens: readonly JinjaToken[] };

const OPENING = /\{([{%#])([-+]?)/g;
const RAW = /\s*raw\s*(-?)%\}/y;
const END_RAW = /\{%([-+]?)\s*endraw\s*([-+]?)%\}/g;
const SPACE = /\s*/y;
const CLOSINGS = { output: /(-?)\}\}/y, statement: /([-+]?)%\}/y };
const TOKENS = [
  ["name", /[\p{L}_][\p{L}\p{M}\p{N}_]*/uy],
  ["number", /(?<=\.)\d+|0[xob][\da-f_]+|\d[\d_]*(\.\d[\d_]*)?(e[-+]?\d+)?/iy],
  ["string", /"[^"\\]*(\\[^][^"\\]*)*"|'[^'\\]*(\\[^][^'\\]*)*'/y],
  ["symbol", /\*\*|\/\/|[=!<>]=|[-+*/%~<>=.,:|()[\]{}]/y],
] as const;

export function* piecesOf(rendering: Rendering): Generator<Piece> {
  const { template } = rendering;
  const after = (end: number, mark: string | undefined): number =>
    mark === "-" ? end + matchAt(SPACE, template, end)![0].length : end;
  const textUpTo = (start: number, tag: RegExpExecArray, mark: string | undefined): Piece => {
    const text = template.slice(start, tag.index);
    return { kind: "text", text: mark === "-" ? text.trimEnd() : text };
  };

  let at = 0;
  for (let tag; (tag = matchAt(OPENING, template, at));) {
    yield textUpTo(at, tag, tag[2]);
    rendering.at = tag.index;
    at = tag.index + tag[0].length;
    const raw = tag[1] === "%" && matchAt(RAW, template, at);
    if (tag[1] === "#") {
      const end = template.indexOf("#}", at);
      if (end < 0) fail("a `{#` is never closed");
      at = after(end + 2, end > at ? template[end - 1] : "");
    } else if (raw) {
      const start = after(at + raw[0].length, raw[1]);
      const end = matchAt(END_RAW, template, start) ?? fail("`raw` has no `endraw`");
      yield textUpTo(start, end, end[1]);
      at = after(end.index + end[0].length, end[2]);
    } else {
      const kind = tag[1] === "{" ? "output" : "statement";
      const { tokens, closing } = readTag(rendering, at, kind);
      yield { kind, tokens };
      at = after(closing.index + closing[0].length, closing[1]);
    }
  }
  yield { kind: "text", text: template.slice(at) };
}

function readTag(
  rendering: Rendering,
  start: number,
  kind: keyof typeof CLOSINGS,
): { tokens: JinjaToken[]; closing: RegExpExecArray } {
  const template = rendering.upToTagLimit;
  const tokens: JinjaToken[] = [];
  let openBraces = 0;
  for (let at = start; ;) {
    at += matchAt(SPACE, template, at)![0].length;
    const closing = openBraces <= 0 && matchAt(CLOSINGS[kind], template, at);
    if (closing) return { tokens, closing };
    if (at >= template.length) rendering.failAsOpen(kind === "output" ? "a `{{`" : "a `{%`");
    const token = tokenAt(rendering, template, at);
    rendering.addToken(tokens.length);
    tokens.push(token);
    if (token.text === "{") openBraces++;
    if (token.text === "}") openBraces--;
    at += token.text.length;
  }
}

function tokenAt(rendering: Rendering, template: string, at: number): JinjaToken {
  for (const [kind, pattern] of TOKENS) {
    const found = matchAt(pattern, template, at);
    if (found) return { kind, text: found[0] };
  }
  const character = String.fromCodePoint(template.codePointAt(at)!);
  return /["']/.test(character)
    ? rendering.failAsOpen("a string")
    : fail(`unexpected \`${character}\``);
}

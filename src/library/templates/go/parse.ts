/**
 * Cuts a Go template into text and actions, and builds its tree. Whatever is unsupported is refused
 * here, used or not.
 */
import { matchAt } from "../../../support/search.js";
import type { Pausable } from "../../../support/work.js";
import { unescape } from "../literals.js";
import { checkNesting, exactInteger, fail, Float, unsupported } from "../values.js";
import type { Datum, Rendering } from "../values.js";
import { findFunction, type GoFunction } from "./functions.js";

interface GoToken {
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
function* textAndActionsOf(rendering: Rendering): Generator<string | GoToken[]> {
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

export type Operand =
  | { readonly kind: "literal"; readonly value: Datum }
  /** The name of dot is empty. */
  | { readonly kind: "variable"; readonly name: string }
  | { readonly kind: "fields"; readonly owner: Operand; readonly names: readonly string[] }
  | { readonly kind: "call"; readonly run: GoFunction; readonly args: readonly Operand[] };

export interface Pipeline {
  readonly variables: readonly string[];
  readonly declares: boolean;
  readonly value: Operand;
}

export interface Block {
  readonly kind: "if" | "with" | "range";
  readonly at: number;
  readonly pipeline: Pipeline;
  readonly body: Node[];
  readonly otherwise: Node[];
}

export type Node =
  | Block
  | { readonly kind: "text"; readonly at: number; readonly text: string }
  | { readonly kind: "action"; readonly at: number; readonly pipeline: Pipeline }
  | { readonly kind: "break" | "continue"; readonly at: number };

/** `else if` continues in a new block, which the same `end` closes. */
interface OpenBlock {
  block: Block;
  body: Node[];
  chained: number;
}

const CONSTANTS = new Map<string, Datum>(Object.entries({ true: true, false: false, nil: null }));

export function* parseGo(rendering: Rendering): Pausable<Node[]> {
  const root: Node[] = [];
  const open: OpenBlock[] = [];
  for (const piece of textAndActionsOf(rendering)) {
    yield;
    rendering.addToken(0);
    const { at } = rendering;
    const body = open.at(-1)?.body ?? root;
    if (typeof piece === "string") {
      if (piece) body.push({ kind: "text", at, text: piece });
      continue;
    }
    const action = new ActionParser(piece);
    const refused = action.accept("define", "template", "block");
    if (refused) unsupported(`the action \`${refused}\``);
    const keyword = action.accept("if", "with", "range", "else", "end", "break", "continue");
    if (keyword === undefined) body.push({ kind: "action", at, pipeline: action.pipeline(1) });
    else if (keyword === "else") readElse(action, at, open.at(-1));
    else if (keyword === "end") {
      if (!open.pop()) fail("`end` belongs to no block");
    } else if (keyword === "break" || keyword === "continue") {
      const isInLoop = open.some(
        ({ block, body }) => block.kind === "range" && body === block.body,
      );
      if (!isInLoop) fail(`\`${keyword}\` is outside a \`range\``);
      body.push({ kind: keyword, at });
    } else {
      const block = readBlock(keyword, action, at);
      body.push(block);
      checkNesting(open.push({ block, body: block.body, chained: 0 }));
    }
    action.finish();
  }
  const unclosed = open.at(-1)?.block;
  if (!unclosed) return root;
  rendering.at = unclosed.at;
  return fail(`\`${unclosed.kind}\` has no \`end\``);
}

function readBlock(kind: Block["kind"], action: ActionParser, at: number): Block {
  return { kind, at, pipeline: action.pipeline(kind === "range" ? 2 : 1), body: [], otherwise: [] };
}

function readElse(action: ActionParser, at: number, open: OpenBlock | undefined): void {
  if (!open || open.body === open.block.otherwise) fail("`else` belongs to no block");
  const { kind, otherwise } = open.block;
  open.body = otherwise;
  if (kind === "range" || !action.accept(kind)) return;
  checkNesting(++open.chained);
  open.block = readBlock(kind, action, at);
  open.body = open.block.body;
  otherwise.push(open.block);
}

class ActionParser {
  private position = 0;

  constructor(private readonly tokens: readonly GoToken[]) {}

  accept<Text extends string>(...choices: Text[]): Text | undefined {
    const found = choices.find((choice) => this.next?.text === choice);
    if (found) this.position++;
    return found;
  }

  finish(): void {
    if (this.next) fail(`unexpected \`${this.next.text}\``);
  }

  pipeline(maxVariables: number): Pipeline {
    const variables: string[] = [];
    let operator: string | undefined;
    if ([",", ":=", "="].includes(this.tokens[this.position + 1]?.text ?? "")) {
      do variables.push(this.tokens[this.position++]?.text ?? "");
      while (variables.length < maxVariables && this.accept(","));
      operator = this.accept(":=", "=");
      if (!operator || !variables.every((name) => /^\$[^.]*$/.test(name))) {
        fail("a declaration is written `$name := value`");
      }
    }
    return { variables, declares: operator === ":=", value: this.commands(0) };
  }

  private get next(): GoToken | undefined {
    return this.tokens[this.position];
  }

  /** `a | f b` is `f b a`. */
  private commands(depth: number): Operand {
    let piped: Operand[] = [];
    let stages = depth;
    do {
      checkNesting(++stages);
      const isCall = this.next?.kind === "name" && !CONSTANTS.has(this.next.text);
      const after = this.tokens[this.position + 1];
      const isGivenValues = piped.length > 0 || (after !== undefined && !endsCommand(after));
      const head = this.operand(stages, !isGivenValues);
      const args: Operand[] = [];
      while (this.next && !endsCommand(this.next)) args.push(this.operand(stages));
      args.push(...piped);
      if (!isCall && args.length > 0) unsupported("giving arguments to what is not a function");
      piped = [head.kind === "call" && isCall ? { ...head, args } : head];
    } while (this.accept("|"));
    return piped[0]!;
  }

  private operand(depth: number, standsAlone = true): Operand {
    const { kind, text } = this.tokens[this.position++] ?? fail("a value is missing in an action");
    if (kind === "number") return { kind: "literal", value: readNumber(text) };
    if (kind === "string") return { kind: "literal", value: readString(text) };
    if (CONSTANTS.has(text)) return { kind: "literal", value: CONSTANTS.get(text)! };
    if (kind === "name") return { kind: "call", run: findFunction(text, standsAlone), args: [] };
    if (kind === "path") return withFields({ kind: "variable", name: text.split(".")[0]! }, text);
    if (text !== "(") fail(`unexpected \`${text}\``);
    const inner = this.commands(depth);
    if (!this.accept(")")) fail("a `(` is never closed");
    if (!this.next?.isAttached || !this.next.text.startsWith(".")) return inner;
    return withFields(inner, this.tokens[this.position++]!.text);
  }
}

function withFields(owner: Operand, path: string): Operand {
  return { kind: "fields", owner, names: path.split(".").slice(1).filter(Boolean) };
}

function readNumber(text: string): Datum {
  const digits = text.replace(/^[-+]|_/g, "").replace(/^0(?=\d+$)/, "0o");
  const value = (text.startsWith("-") ? -1 : 1) * Number(digits);
  return /^\d*[.e]/i.test(digits) ? new Float(value) : exactInteger(value);
}

function readString(text: string): Datum {
  const body = text.slice(1, -1);
  if (text.startsWith("`")) return body.replaceAll("\r", "");
  const value = unescape(body, (escape) => fail(`\`${escape}\` is not an escape`));
  if (text.startsWith('"')) return value;
  return [...value].length === 1 ? value.codePointAt(0)! : fail("a string needs double quotes");
}

function endsCommand({ text }: GoToken): boolean {
  return text === "|" || text === ")";
}

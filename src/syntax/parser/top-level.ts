/** Recovery between declarations. */
import type { BrokenDeclaration, Expression } from "../ast.js";
import { CHAIN_TOO_LONG, findTooDeep, MAX_TREE_DEPTH, NESTED_TOO_DEEPLY } from "../depth.js";
import { EXPECTED } from "../hints/failure.js";
import { indexAfter, is, isAny, startsDeclaration, T, type Token } from "../tokens.js";
import { Mismatch, TooDeep, type Parser } from "./parser.js";

const FOREIGN_DECLARATION =
  /^(?:def|fn|fun|function|const|var|val|class|struct|interface|enum|data|from|use|pub|public|async)$/;

/** Runs `parse`. If it fails, moves to the next declaration and gives what `broken` makes instead. */
export function attempt<Result>(p: Parser, parse: () => Result, broken: () => Result): Result {
  if (p.recording) return parse();
  const { itemStart } = p;
  try {
    return parse();
  } catch (error) {
    if (error instanceof RangeError) {
      // The host left too little stack for the nesting that the limit allows.
      p.reporter.error(p.reporter.spanOf(p.next), {
        ...NESTED_TOO_DEEPLY,
        message: "this is nested too deeply for the JavaScript stack",
      });
    } else if (!(error instanceof Mismatch || error instanceof TooDeep)) {
      throw error;
    }
    skipDeclaration(p, itemStart);
    return broken();
  }
}

/** Parses the body of a declaration, so that a mistake in it leaves the head standing. */
export function declarationBody<Body extends Expression | undefined>(
  p: Parser,
  parse: () => Body,
): Body | Expression {
  const first = p.next;
  const start = p.position;
  return attempt<Body | Expression>(
    p,
    () => {
      const body = parse();
      if (body) checkDepth(p, { body }, start);
      return body;
    },
    () => p.errorFrom(first),
  );
}

/** Refuses the part of the tree that was parsed since `start`, if it is too deep. */
export function checkDepth(p: Parser, tree: object, start: number): void {
  // Every level takes a token or more.
  const span = p.position - start >= MAX_TREE_DEPTH ? findTooDeep(tree) : undefined;
  if (!span) return;
  p.reporter.error(span, CHAIN_TOO_LONG);
  p.abandon();
}

export function expectDeclarationEnd(p: Parser): void {
  if (p.recording || isAny(p.next, [T.End, T.Semicolon, T.Let, T.At])) return;
  const isOutdented = p.next.startsLine && p.next.column <= p.layout.margin && !p.at(T.In);
  if (!isOutdented && !startsDeclaration(p.next, p.peek(1))) p.fail(EXPECTED.declarationEnd);
}

function skipDeclaration(p: Parser, start: number): void {
  const { tokens } = p;
  const margin = tokens[start]!.indent;
  let index = indexAfter(tokens, start);
  while (index < tokens.length - 1 && (index < p.position || !resumesAt(tokens, index, margin))) {
    index = indexAfter(tokens, index);
  }
  p.position = Math.min(index, tokens.length - 1);
}

function resumesAt(tokens: readonly Token[], index: number, margin: number): boolean {
  const token = tokens[index]!;
  if (!token.startsLine) return false;
  if (startsDeclaration(token, tokens[index + 1])) return true;
  if (token.column > margin || is(tokens[index - 1], T.In)) return false;
  return (
    isAny(token, [T.Let, T.At]) || (is(token, T.Foreign) && FOREIGN_DECLARATION.test(token.image))
  );
}

/** Stands in for the declaration that starts at `start`, under the name that it seems to declare. */
export function brokenDeclaration(p: Parser, start: number): BrokenDeclaration {
  const { tokens } = p;
  const span = p.spanFrom(tokens[start]!);
  for (let index = start; index < p.position - 1; index = indexAfter(tokens, index)) {
    const declares = isAny(tokens[index], [T.Func, T.Type, T.Let, T.Foreign]);
    const name = tokens[index + 1]!;
    if (declares && is(name, T.Name)) return { kind: "error", name: p.nameOf(name), span };
  }
  return { kind: "error", span };
}

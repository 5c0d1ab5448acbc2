/** After a mistake: where parsing goes on, and what the broken text would have declared. */
import { indexAfter, is, isAny, startsDeclaration, T, type Token } from "../tokens.js";
import { startsArm, type LineLayout } from "./layout.js";

const CONTINUES_STATEMENT = [T.Then, T.Else, T.In, T.Operator, T.Dot, T.Bar, T.LBrace];
const FOREIGN_CONTINUATION = /^(?:el.*if|catch|except|finally|and|or)$/;
const FOREIGN_BINDER = /^(?:const|var|val|mut|rec|def|fn|function)$/;
const FOREIGN_DECLARATION =
  /^(?:def|fn|fun|function|const|var|val|class|struct|interface|enum|data|from|use|pub|public|async)$/;

/** The index of the separator, the closing bracket or the next item. */
export function endOfBrokenItem(
  tokens: readonly Token[],
  start: number,
  failedAt: number,
  opener: Token,
  { kind }: LineLayout,
): number {
  const separator = kind === "block" ? T.Semicolon : T.Comma;
  const startsNextItem = (index: number): boolean => {
    const token = tokens[index]!;
    if (index === start || !token.startsLine || token.column > tokens[start]!.column) return false;
    if (kind === "arms") return startsArm(tokens, index);
    if (kind !== "block") return false;
    return !isAny(token, CONTINUES_STATEMENT) && !FOREIGN_CONTINUATION.test(token.image);
  };
  // From the start of the item, because the failure may lie inside brackets of its own.
  let index = start;
  for (; index < opener.closer; index = indexAfter(tokens, index)) {
    if (index >= failedAt && (is(tokens[index], separator) || startsNextItem(index))) break;
  }
  return index;
}

/** The index of the next declaration, or of `End`. */
export function endOfBrokenDeclaration(
  tokens: readonly Token[],
  start: number,
  failedAt: number,
): number {
  const margin = tokens[start]!.indent;
  let index = indexAfter(tokens, start);
  while (index < tokens.length - 1 && (index < failedAt || !resumesAt(tokens, index, margin))) {
    index = indexAfter(tokens, index);
  }
  return Math.min(index, tokens.length - 1);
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

/** The name that a broken declaration seems to declare. */
export function nameDeclared(
  tokens: readonly Token[],
  start: number,
  end: number,
): Token | undefined {
  for (let index = start; index < end - 1; index = indexAfter(tokens, index)) {
    const declares = isAny(tokens[index], [T.Func, T.Type, T.Let, T.Foreign]);
    if (declares && is(tokens[index + 1], T.Name)) return tokens[index + 1];
  }
  return undefined;
}

/** The names that a broken statement would have bound. */
export function namesBound(tokens: readonly Token[], start: number, end: number): Token[] {
  const targets: Token[][] = [];
  for (let index = start; index < end; index = indexAfter(tokens, index)) {
    const token = tokens[index]!;
    if (isAny(token, [T.Binder, T.Func]) || FOREIGN_BINDER.test(token.image)) {
      targets.push(tokens.slice(index + 1, indexAfter(tokens, index + 1)));
    }
  }
  return targets.flat().filter((token) => is(token, T.Name));
}

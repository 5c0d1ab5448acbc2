/** The tree has one form for `[a, ...b]`, `a :: b` and `::(a, b)`, so these follow the tokens. */
import { is, isAny, T } from "../syntax/tokens.js";
import type { Cursor } from "./cursor.js";
import { concat, type Doc } from "./doc.js";
import { huggingList, layOutList, readList } from "./lists.js";

export function pattern(tokens: Cursor): Doc {
  const parts = [simplePattern(tokens)];
  while (tokens.at(T.Cons)) parts.push(" ", tokens.take(), " ", simplePattern(tokens));
  return concat(parts);
}

export function simplePattern(tokens: Cursor): Doc {
  if (isAny(tokens.next, [T.LParen, T.LBracket, T.LBrace])) return bracketed(tokens);
  if (tokens.at(T.Minus)) return concat([tokens.take(), tokens.take()]);
  const takesArguments = tokens.at(T.Name) || tokens.at(T.Cons);
  const parts = [tokens.take()];
  if (takesArguments && tokens.at(T.Dot)) parts.push(tokens.take(), tokens.take());
  if (takesArguments && tokens.at(T.LParen)) parts.push(bracketed(tokens));
  return concat(parts);
}

function bracketed(tokens: Cursor): Doc {
  const isParenthesis = tokens.at(T.LParen);
  const startsWithRecord = is(tokens.peek(1), T.LBrace);
  const list = readList(tokens, () => {
    if (is(tokens.peek(1), T.Colon)) {
      return concat([tokens.take(), tokens.take(), " ", pattern(tokens)]);
    }
    if (!tokens.at(T.Ellipsis)) return pattern(tokens);
    const dots = tokens.take();
    return tokens.at(T.Name) || tokens.at(T.Underscore) ? concat([dots, pattern(tokens)]) : dots;
  });
  const hugs = isParenthesis && startsWithRecord && list.items.length === 1;
  return hugs ? huggingList(list, 0, false) : layOutList(list);
}

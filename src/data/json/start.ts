import { parseJson } from "./read.js";

const PARTIAL_ESCAPE = /\\u[\da-f]{0,3}$/i;

/** Reads a small text that may be only the start of some JSON, as if that had ended there. */
export function parseJsonStart(text: string): unknown {
  const closers: string[] = [];
  let isInString = false;
  let at = 0;
  /** Only what is whole comes before this place, and the same brackets are open. */
  let wholeUntil = 0;
  for (; at < text.length; at++) {
    const character = text[at]!;
    if (character === '"') isInString = !isInString;
    else if (isInString) at += Number(character === "\\");
    else if ("[{]},".includes(character)) {
      wholeUntil = character === "," ? at : at + 1;
      if (character === "[" || character === "{") closers.push(character === "[" ? "]" : "}");
      else if (character !== ",") closers.pop();
    }
  }
  if (closers.length === 0) return parseJson(text);
  const ending = closers.reverse().join("");
  const written = at > text.length ? text.slice(0, -1) : text.replace(PARTIAL_ESCAPE, "");
  return parseJson(`${written}"${ending}`) ?? parseJson(text.slice(0, wholeUntil) + ending);
}

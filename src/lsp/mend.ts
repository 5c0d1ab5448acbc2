/** Half-typed code seldom parses. This guesses how the line at the cursor will end, so that it does. */
import { Source } from "../support/source.js";
import { parseModule } from "../syntax/index.js";

/** What an `if`, a `match`, an arm and a field still lack after a name. */
const ENDINGS = ["", " then 0 else 0", " { _ => 0 }", " => 0", ": 0"];
const CLOSERS: ReadonlyMap<string, string> = new Map([
  ["(", ")"],
  ["[", "]"],
  ["{", "}"],
  ["${", "}"],
  ['"', '"'],
]);
/** Each guess costs a parse of the file. */
const MAX_CLOSERS = 4;

/** The guess with the fewest syntax errors. It differs from `text` only in the line after `offset`. */
export function mendLine(text: string, offset: number): string {
  const before = text.slice(0, offset);
  const rest = /^.*/.exec(text.slice(offset))![0];
  const after = text.slice(offset + rest.length);
  const closers = closersFor(before.slice(before.lastIndexOf("\n") + 1)).slice(0, MAX_CLOSERS);
  const closings = closers.map((_closer, index) => closers.slice(0, index + 1).join(""));
  const guesses = [rest, ...closings, ""].flatMap((closing) =>
    ENDINGS.flatMap((ending) => [closing + ending, ending + closing]),
  );

  let best = { text, mistakes: Infinity };
  for (const guess of new Set(guesses)) {
    const mended = before + guess + after;
    const mistakes = parseModule(new Source("", mended)).diagnostics.length;
    if (mistakes < best.mistakes) best = { text: mended, mistakes };
    if (mistakes === 0) break;
  }
  return best.text;
}

/** For what the line leaves open, the innermost first. */
function closersFor(line: string): string[] {
  const open: string[] = [];
  for (const [mark] of line.matchAll(/\\"|\$\{|[()[\]{}"]/g)) {
    const closer = CLOSERS.get(mark);
    if (mark === open.at(-1)) open.pop();
    else if (closer && (open.at(-1) !== '"' || mark === "${")) open.push(closer);
  }
  return open.reverse();
}

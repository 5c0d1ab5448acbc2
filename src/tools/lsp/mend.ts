/** Half-typed code seldom parses. This guesses how the line at the cursor will end, so that it does. */
import { Source } from "../../support/source.js";
import { parseModule } from "../../language/syntax/index.js";

/** What an `if`, a `match`, an arm and a field still lack after a name. */
const ENDINGS = ["", " then 0 else 0", " { _ => 0 }", " => 0", ": 0"];
const CLOSERS: ReadonlyMap<string, string> = new Map([
  ["(", ")"],
  ["[", "]"],
  ["{", "}"],
  ["${", "}"],
  ['"', '"'],
]);
/** Each guess costs a parse of the declaration that it is in. */
const MAX_CLOSERS = 4;
const DECLARATION_START = /^(?:export|pure|func|type|test|import) /gm;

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

  const head = before.slice([...before.matchAll(DECLARATION_START)].at(-1)?.index ?? 0);
  const [tail] = after.split(DECLARATION_START, 1);
  let best = { guess: rest, mistakes: Infinity };
  for (const guess of new Set(guesses)) {
    const mistakes = parseModule(new Source("", head + guess + tail)).diagnostics.length;
    if (mistakes < best.mistakes) best = { guess, mistakes };
    if (mistakes === 0) break;
  }
  return before + best.guess + after;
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

import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Source, spanText } from "../../../src/support/source.js";
import { tokenize } from "../../../src/language/syntax/lexer/index.js";
import { Reporter } from "../../../src/language/syntax/reporter.js";
import { parse } from "../syntax/tree.js";
import { DECLARATIONS, generate } from "../vm/generate.js";
import { print } from "../vm/print.js";
import { format } from "./format.js";

const RUNS = 150;
const choices = (maxLength) => fc.array(fc.noBias(fc.nat(99_999)), { maxLength, size: "max" });

const generated = choices(300).map(
  (tape) => `${DECLARATIONS}\nfunc f() = ${print(generate(tape))}`,
);
/** The generator makes only expressions, and these have every other construct. */
const written = fc.constantFrom(
  ...["untidy.txt", "tidy.snap.txt"].flatMap((name) =>
    readFileSync(new URL(name, import.meta.url), "utf8").split(/^(?=func |type |@route|test )/m),
  ),
);
const programs = fc.oneof(generated, written);

const tokensOf = (text) => tokenize(new Reporter(new Source("", text))).tokens;
const isValid = (text) => parse(text).diagnostics.every(({ severity }) => severity !== "error");
const commentsOf = (text) => parse(text).module.comments.map((each) => spanText(each).trimEnd());
const treeOf = (text) =>
  JSON.stringify(parse(text).module, (key, value) =>
    ["span", "operatorSpan", "comments"].includes(key) ? undefined : value,
  );

/** Puts text after some tokens, wherever the result is still `acceptable`. */
function inject(program, places, insertions, acceptable) {
  return places.reduce((text, place, index) => {
    const tokens = tokensOf(text);
    const { end } = tokens[place % tokens.length];
    const insertion = insertions[Math.floor(place / 1000) % insertions.length].replace("#", index);
    const changed = text.slice(0, end) + insertion + text.slice(end);
    return isValid(changed) && acceptable(changed) ? changed : text;
  }, program);
}

const COMMENTS = [" -- #\n  ", "\n  // #\n  ", "\n\n-- #\n\n ", "\n --- #\n ", " --- #\n ", "\n\n"];

test("formatting keeps the tree and the comments, and a second time changes nothing", () => {
  fc.assert(
    fc.property(programs, choices(12), (program, places) => {
      const text = inject(program, places, COMMENTS, () => true);
      const once = format(text);
      expect(treeOf(once), text).toBe(treeOf(text));
      expect(commentsOf(once), text).toEqual(commentsOf(text));
      expect(format(once), text).toBe(once);
    }),
    { seed: 1, numRuns: RUNS },
  );
});

test("spaces and line ends make no difference to the result", () => {
  fc.assert(
    fc.property(generated, choices(8), (program, places) => {
      const tree = treeOf(program);
      // A blank line is kept, and so is the layout of a `${…}` that has several lines.
      const isComparable = (text) =>
        treeOf(text) === tree &&
        text.split(/\n\s*\n/).length === program.split(/\n\s*\n/).length &&
        tokensOf(text).every(
          ({ tokenType, closer, startOffset }, _, tokens) =>
            tokenType.name !== "STRING_HEAD" ||
            !text.slice(startOffset, tokens[closer].end).includes("\n"),
        );
      const text = inject(program, places, ["   ", "\t", "\n", "\n      "], isComparable);
      expect(format(text)).toBe(format(program));
    }),
    { seed: 2, numRuns: RUNS / 3 },
  );
});

import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { readModelJson } from "../../src/data/json/tolerant.js";
import { writeTree } from "../../src/data/json/tree.js";
import { MAX_JSON_NESTING } from "../../src/support/limits.js";
import { atOnce } from "../ai/schema/checking.js";

/** `fits` is given each value as text. */
const read = (text, fits) =>
  atOnce((work) => {
    function* fitsTree(tree) {
      return fits(yield* writeTree(tree, work));
    }
    return readModelJson(text, work, fits && fitsTree);
  });

const fenced = (body, language = "json") => `\`\`\`${language}\n${body}\n\`\`\``;
const isObject = (json) => json.startsWith("{");
const isNumbers = (json) => /^\[[\d, ]*\]$/.test(json);

describe("repairs", () => {
  test.each([
    [' { "a": 1 }\n', '{ "a": 1 }', []],
    ['"see [1] and ```"', '"see [1] and ```"', []],
    ['Here\'s "it": {"a": 1}. Enjoy!', '{"a": 1}', ["prose"]],
    [fenced('{"a": "```"}'), '{"a": "```"}', ["fence"]],
    ["```json[1]```", "[1]", ["fence"]],
    ["```json\n[1]", "[1]", ["fence"]],
    [`It is:\n${fenced("4.20", "")}`, "4.20", ["prose", "fence"]],
    ["```true```", "true", ["fence"]],
    ['{"a": [1, 2,],}', '{"a":[1,2]}', ["trailing_comma"]],
    [`{'a': 'it\\'s "so"'}`, '{"a":"it\'s \\"so\\""}', ["single_quotes"]],
    ['["it\\\'s"]', '["it\'s"]', ["escaped_apostrophe"]],
    ["{größe: 1, __proto__: 2}", '{"größe":1,"__proto__":2}', ["unquoted_key"]],
    ['[1, // one\n /* two */ "//"]', '[1,"//"]', ["comment"]],
    ['[True, False, None, "None"]', '[true,false,null,"None"]', ["python_literal"]],
    ['["a\n\tb"]', '["a\\n\\tb"]', ["raw_control_character"]],
    [
      '{"2": 12345678901234567890, "1": [1.10, -0, 1E400],}',
      '{"2":12345678901234567890,"1":[1.10,-0,1E400]}',
      ["trailing_comma"],
    ],
  ])("%j", (text, json, repairs) => {
    expect(read(text)).toMatchObject({ ok: true, json, repairs });
  });
});

describe("failures", () => {
  test.each([
    ["", "no_json"],
    ["The answer is 42.", "no_json"],
    ["```json\n42", "no_json"],
    ['{"a": {"b": 1}, "c": tr', "cut_off"],
    ['{"a": 1}\n{"a": ', "cut_off"],
    ['"as in [1], the', "cut_off"],
    [fenced('[{"a": 1}, {"a": 2}'), "cut_off"],
    ["[1 /* and", "cut_off"],
    ['```json\n"as in [1], the', "cut_off"],
    ['{"a": 1, "\\u0061": 1}', "duplicate_key"],
    ['{"a": 1} or {"a": 2}', "ambiguous"],
    [`${fenced("1")}\n${fenced("2")}`, "ambiguous"],
    ['[{"a": 1}, oops, {"a": 1}]', "malformed"],
    ['[oops,\n{"a": 1}\n]', "malformed"],
    ['{"a": <name>, "b": {"c": 1}}', "malformed"],
    ['{"a": "x "}" y", "b": {"c": 1}}', "malformed"],
    ['{"a": 1}, "b": 2}', "malformed"],
    ['{"a": 1}, {"a": 1}', "malformed"],
    ['"a": {"b": 1}, "c": 2', "malformed"],
    ["[1, 2, ...]", "malformed"],
    ["[1, 2 // ... and 40 more\n]", "malformed"],
    [`${fenced("[1, oops]")}\n${fenced("[2]")}`, "malformed"],
    ...["[1 2]", "[1,,2]", "[,]", "[01]", "[1.]", "[NaN]", "['it's']", '["\\d"]', "{a}"].map(
      (text) => [text, "malformed"],
    ),
  ])("%j: %s", (text, problem) => {
    expect(read(text)).toMatchObject({ ok: false, problem });
  });

  test("name the cause and the place", () => {
    expect(read('Sure:\n{"a": [1,').message).toBe(
      "the reply's JSON is cut off at line 2, column 10: expected a value",
    );
  });

  test("nesting has a limit", () => {
    const nested = (depth) => "[".repeat(depth) + "]".repeat(depth);
    expect(read(nested(MAX_JSON_NESTING)).ok).toBe(true);
    expect(read(nested(MAX_JSON_NESTING + 1)).problem).toBe("too_deep");
  });
});

describe("among several values", () => {
  test.each([
    ['As [1] says, {"a": 1} [sic].', isObject, '{"a": 1}'],
    [`As [1] says:\n${fenced("[2]")}`, undefined, "[2]"],
    ["[See this](x) in [0, 1), sadly :-[ so:\n[2]", undefined, "[2]"],
    [`The form is {"a": <int>}:\n${fenced('{"a": 1}')}`, isObject, '{"a": 1}'],
    ['{"a": 1}, that is, { "a":1 }', isObject, '{"a": 1}'],
    [`${fenced('{"type": "array"}')}\n${fenced("[2]")}`, isNumbers, "[2]"],
    ['As [1] says: [1, "two"]', isNumbers, '[1, "two"]'],
    ['As [1] says:\n{"a": 1}', isNumbers, '{"a": 1}'],
    ['["a"] or ["a", "b"]', isNumbers, '["a", "b"]'],
  ])("%j", (text, fits, json) => {
    expect(read(text, fits)).toMatchObject({ ok: true, json });
  });

  test("two that fit are a failure", () => {
    expect(read(`[1]\n${fenced("[2]")}`, isNumbers).message).toBe(
      "the reply holds different JSON values, at line 1, column 1 and at line 3, column 1",
    );
  });

  test("a citation never stands in for a broken list", () => {
    for (const list of ["[1, 2, three]", "[1 2 3]", "[1, 2, ...]"]) {
      expect(read(`As [1] says, it is ${list}.`, isNumbers).ok).toBe(false);
    }
  });
});

describe("properties", () => {
  const containers = fc
    .tuple(
      fc.oneof(fc.array(fc.jsonValue()), fc.dictionary(fc.string(), fc.jsonValue())),
      fc.nat(2),
    )
    .map(([value, indent]) => JSON.stringify(value, null, indent));
  const before = fc.constantFrom("", "Here's the data: ", "Sure!\n```json\n", "See [note]:\n");
  const check = (property) => fc.assert(property, { seed: 4, numRuns: 500 });

  test("a value in prose comes out as it went in", () => {
    const after = fc.constantFrom("", "\n```", ". That's all.");
    check(
      fc.property(before, containers, after, (before, json, after) => {
        expect(read(before + json + after)).toMatchObject({ ok: true, json });
      }),
    );
  });

  test("a value cut anywhere is reported as cut", () => {
    check(
      fc.property(before, containers, fc.nat(), (before, json, seed) => {
        const cut = json.slice(0, 1 + (seed % (json.length - 1)));
        expect(read(before + cut, () => true).problem).toBe("cut_off");
      }),
    );
  });

  test("any text gives strict JSON or a failure, and needs no repair only if it was JSON", () => {
    const tokens = fc.constantFrom(..."{}[],:\"'\\1-.e \n", '"a"', "//", "```", "None", "true");
    const texts = fc.array(tokens, { maxLength: 8 }).map((parts) => parts.join(""));
    const isJson = (text) => {
      try {
        return JSON.parse(text) !== undefined;
      } catch {
        return false;
      }
    };
    const property = fc.property(texts, (text) => {
      const reading = read(text);
      expect(reading.ok && reading.repairs.length === 0).toBe(isJson(text));
      expect(reading.ok ? isJson(reading.json) : reading.message !== "").toBe(true);
    });
    fc.assert(property, { seed: 4, numRuns: 5000 });
  });
});

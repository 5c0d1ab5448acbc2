import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { JsonParser } from "../../src/data/json/parser.js";
import { readJson, SMALL_JSON_LENGTH } from "../../src/data/json/read.js";
import { writeJson } from "../../src/data/json/write.js";
import { runAtOnce } from "../../src/support/work.js";

const FREE = { hold() {} };

function outcomeOf(parse) {
  try {
    const value = parse();
    return { value, written: JSON.stringify(value) };
  } catch (error) {
    return error.name;
  }
}

function expectAsJsonParse(text) {
  const parser = new JsonParser(text, FREE, { roundsIntegers: true });
  expect(outcomeOf(() => runAtOnce(parser.parse()))).toEqual(outcomeOf(() => JSON.parse(text)));
}

describe("the parser that pauses", () => {
  test("reads any JSON as JSON.parse does", () => {
    const texts = fc
      .jsonValue({ stringUnit: "binary" })
      .map((json) => JSON.stringify(json, null, 1));
    fc.assert(fc.property(texts, expectAsJsonParse), { seed: 1, numRuns: 300 });
  });

  test("refuses what JSON.parse refuses", () => {
    const pieces = [...'[]{}:,"\\ \n\t\0-+.e01', '"a"', '"1":', "true", "nul", "null", "\\ud800"];
    const texts = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 7 });
    fc.assert(fc.property(texts, expectAsJsonParse), { seed: 1, numRuns: 5000 });
  });

  test.each([
    '{"__proto__":{"a":1},"toString":2,"a":1,"a":2}',
    '{"b":0,"4294967294":1,"7":2,"1a":3}',
    '["\\ud800","\ud800"]',
    "[1,]",
    '{"a":1,}',
    '{"a"}',
    "[1 2]",
    "[1}",
    '"a\\',
  ])("agrees with JSON.parse on %s", expectAsJsonParse);

  test.each(["1e5", "", "1 2", "-", '"a"', "[]"])("reads numbers that end in %j", (last) => {
    expectAsJsonParse(`{"a":[${"-0.5, ".repeat(50)}${last}]}`);
  });

  test("reads a string of many escapes", () => {
    expectAsJsonParse(JSON.stringify('a"\\\n'.repeat(5000)));
  });
});

describe("readJson", () => {
  const padded = (text) => text + " ".repeat(SMALL_JSON_LENGTH);

  test("keeps long integers, in a text of any size", () => {
    const text = `{"ids":[${"1,".repeat(50)}1234567890123456789],"n":1e+30}`;
    expect(writeJson(runAtOnce(readJson(text, FREE)))).toBe(text);
    expect(writeJson(runAtOnce(readJson(padded(text), FREE)))).toBe(text);
  });

  test("reads any depth", () => {
    let value = runAtOnce(readJson("[".repeat(100_000) + "]".repeat(100_000), FREE));
    let depth = 0;
    for (; value; value = value[0]) depth++;
    expect(depth).toBe(100_000);
  });

  test("pauses, and is stopped by its accounts before it has built much", () => {
    let held = 0;
    let pauses = 0;
    const hold = (bytes) => {
      if ((held += bytes) > 1e6) throw new RangeError("full");
    };
    const task = readJson(`[${"{},".repeat(1e6)}{}]`, { hold });
    expect(() => {
      while (!task.next().done) pauses++;
    }).toThrow("full");
    expect(pauses).toBeGreaterThan(5);
    expect(held).toBeLessThan(1.2e6);
  });

  test("tells of repeated keys", () => {
    const keys = [];
    const onRepeatedKey = (key) => keys.push(key);
    runAtOnce(readJson('{"a":{"a":1,"b":1,"\\u0062":2},"c":{"b":1}}', FREE, { onRepeatedKey }));
    expect(keys).toEqual(["b"]);
  });
});

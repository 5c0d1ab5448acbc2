import { Ajv2020 } from "ajv/dist/2020.js";
import fc from "fast-check";
import { expect, test } from "vitest";
import { checkerOf } from "./checking.js";

const TEXT = { type: "string" };
const DRAFT_7 = "http://json-schema.org/draft-07/schema#";
const DRAFT_2019 = "https://json-schema.org/draft/2019-09/schema";
const LONG = 60_000;

const listOf = (items) => ({ $id: "list", items, $defs: { any: { $dynamicAnchor: "item" } } });
const texts = (list) => ({
  $ref: "list",
  $defs: { list, text: { $dynamicAnchor: "item", ...TEXT } },
});

test.each([
  [
    { contains: TEXT, unevaluatedItems: false },
    ["a", "b"],
    ["a", 1],
    "$ must NOT have unevaluated items (1)",
  ],
  [
    { prefixItems: [true], contains: TEXT, unevaluatedItems: { type: "null" } },
    [1, "a", null],
    [1, "a", 2],
    "$[2] must be null",
  ],
  [{ if: { properties: { a: TEXT } }, unevaluatedProperties: false }, { a: "" }, { a: 1 }, '("a")'],
  [
    { if: { properties: { a: TEXT } }, else: true, unevaluatedProperties: false },
    { a: "" },
    { a: 1 },
    '("a")',
  ],
  [
    {
      anyOf: [{ properties: { a: TEXT } }, { properties: { b: TEXT } }],
      unevaluatedProperties: false,
    },
    { a: "", b: "" },
    { a: "", b: 1 },
    '("b")',
  ],
  [
    { not: { not: { properties: { a: true } } }, unevaluatedProperties: false },
    {},
    { a: 1 },
    '("a")',
  ],
  [{ properties: { a: true }, allOf: [{ unevaluatedProperties: false }] }, {}, { a: 1 }, '("a")'],
  [texts(listOf({ $dynamicRef: "#item" })), ["a"], [1], "$[0] must be string"],
  [{ items: { $dynamicRef: "#/$defs/a" }, $defs: { a: TEXT } }, ["a"], [1], "$[0] must be string"],
  [
    { items: { $dynamicRef: "#a" }, $defs: { a: { $anchor: "a", ...TEXT } } },
    ["a"],
    [1],
    "must be string",
  ],
  [
    {
      $schema: DRAFT_2019,
      $recursiveAnchor: true,
      $ref: "tree",
      maxItems: 1,
      $defs: { tree: { $id: "tree", $recursiveAnchor: true, items: { $recursiveRef: "#" } } },
    },
    [[[]]],
    [[[], []]],
    "$[0] must NOT have more than 1 items",
  ],
  [
    {
      $schema: DRAFT_7,
      items: [{ $ref: "#a" }],
      additionalItems: false,
      definitions: { a: { $id: "#a", ...TEXT } },
    },
    ["a"],
    ["a", 1],
    "more than 1 items",
  ],
  [
    {
      $ref: "#/parts/a~1b%20c",
      parts: { "a/b c": TEXT },
      $defs: { unused: { $ref: "#/nowhere" } },
    },
    "a",
    1,
    "must be string",
  ],
  [
    { contains: TEXT, minContains: 2, maxContains: 2 },
    ["a", 1, "b"],
    ["a", "b", "c"],
    "no more than 2",
  ],
  [{ multipleOf: 0.01 }, 19.99, 19.999, "must be multiple of 0.01"],
  [{ maxLength: 1 }, "😀", "ab", "more than 1 characters"],
  [{ type: "integer", nullable: true }, null, 1.5, "must be integer or null"],
  [
    { propertyNames: { maxLength: 1 } },
    { a: 1 },
    { ab: 1 },
    "$.ab has a name that must NOT have more",
  ],
  [
    { patternProperties: { "^x": TEXT }, additionalProperties: false },
    { x1: "" },
    { y: "" },
    '("y")',
  ],
  [
    { dependencies: { a: ["b"], c: { required: ["d"] } } },
    { a: 1, b: 1 },
    { c: 1 },
    "required property 'd'",
  ],
  [
    { format: "date", formatMinimum: "2020-01-01" },
    "2024-02-29",
    "2019-12-31",
    "must be >= 2020-01-01",
  ],
  [{ format: "int32" }, 1, 2 ** 31, 'format "int32"'],
])("%j takes %j, and not %j", async (schema, good, bad, words) => {
  const check = await checkerOf(schema);
  expect(check(JSON.stringify(good))).toBeUndefined();
  expect(check(JSON.stringify(bad))).toContain(words);
});

test.each([
  ["uri", `data:text/plain,${"a".repeat(LONG)}`],
  ["url", `https://example.com/${"a".repeat(LONG)}`],
  ["byte", "QUJD".repeat(LONG / 4)],
  ["email", `${"a".repeat(LONG)}@example.com`],
])("a long %s is judged like a short one", async (format, text) => {
  const check = await checkerOf({ format });
  expect(check(JSON.stringify(text))).toBeUndefined();
  expect(check(JSON.stringify(`${text} !`))).toContain("must match format");
});

test.each([
  [{ properties: { a: { type: "text" } } }, "$.properties.a.type must be one or more of object"],
  [{ anyOf: [{ minLength: -1 }] }, "$.anyOf[0].minLength must be a whole number"],
  [{ required: true }, "$.required must be a list of strings"],
  [{ items: 1 }, "$.items must be a schema"],
  [{ multipleOf: 0 }, "must be over 0"],
  [{ $ref: "#/$defs/a" }, 'the reference "#/$defs/a" leads to nothing'],
  [{ allOf: [{ $id: "a" }, { $id: "a", ...TEXT }] }, 'both named "a"'],
])("%j is refused", (schema, words) => expect(checkerOf(schema)).rejects.toThrow(words));

test("a deep tree of tagged cases is checked in linear time", async () => {
  const node = (tag) => ({ properties: { inner: { $ref: "#" }, tag: { const: tag } } });
  const check = await checkerOf({ oneOf: [node("a"), node("b")] });
  const json = `${'{"tag":"b","inner":'.repeat(999)}{"tag":"a"}${"}".repeat(999)}`;
  expect(check(json)).toBeUndefined();
});

test("ajv agrees on the keywords that it gets right", async () => {
  const key = fc.constantFrom("a", "b");
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom(null, true, 0, 1, 2.5, "", "a", "ab"),
      fc.array(tie("value"), { maxLength: 3 }),
      fc.dictionary(key, tie("value"), { noNullPrototype: true }),
    ),
  }));
  const { schema } = fc.letrec((tie) => {
    const one = tie("schema");
    const several = fc.array(one, { minLength: 1, maxLength: 3 });
    const under = (keywords, content) =>
      fc.tuple(fc.constantFrom(...keywords), content).map(([name, held]) => ({ [name]: held }));
    const plain = fc.oneof(
      under(["type"], fc.constantFrom("object", "array", "string", "integer", ["number", "null"])),
      under(["const"], value),
      under(["minimum", "exclusiveMaximum", "minLength", "maxItems", "minProperties"], fc.nat(2)),
      under(["required"], fc.uniqueArray(key)),
      fc.constant({ uniqueItems: true }),
    );
    return {
      schema: fc.oneof(
        { maxDepth: 3 },
        plain,
        under(["not", "items", "additionalProperties", "propertyNames"], one),
        under(["anyOf", "oneOf", "allOf"], several),
        under(["properties", "patternProperties", "dependentSchemas"], fc.dictionary(key, one)),
        fc.record({ if: one, then: one, else: one }),
        fc.tuple(one, one).map((parts) => Object.assign({}, ...parts)),
      ),
    };
  });
  const ajv = new Ajv2020({ strict: false, validateSchema: false });
  const property = fc.asyncProperty(
    schema,
    fc.array(value, { minLength: 20 }),
    async (each, values) => {
      const [check, validate] = [await checkerOf(each), ajv.compile(each)];
      for (const json of values.map((one) => JSON.stringify(one))) {
        expect(check(json) === undefined, json).toBe(validate(JSON.parse(json)));
      }
    },
  );
  await fc.assert(property, { seed: 12, numRuns: 300 });
});

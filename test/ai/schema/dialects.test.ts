import { readFileSync } from "node:fs";
import { Ajv2020 } from "ajv/dist/2020.js";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { adapt, SCHEMA_DIALECTS } from "./checking.js";
import { typedValues } from "./typed-values.js";

const TEXT = { type: "string" };
const INT = { type: "integer" };
const NULL = { type: "null" };
const closed = (properties, required = Object.keys(properties)) => ({
  type: "object",
  properties,
  required,
  additionalProperties: false,
});
const numbered = (count, schema) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`k${index}`, schema]));

function sent(schema, dialect, use = "response") {
  const adapted = adapt(schema, dialect, use);
  if (adapted.mode !== "native") throw new Error(adapted.reason);
  return adapted;
}
const reason = (schema, dialect) => adapt(schema, dialect, "response").reason;

function accepts(schema) {
  const options = { strict: false, ownProperties: true, validateSchema: false, meta: false };
  const validate = new Ajv2020(options).compile(schema);
  return (text) => validate(JSON.parse(text));
}

describe("a schema that fits", () => {
  const schema = closed({ name: TEXT, tags: { type: "array", items: TEXT } });
  test.each(SCHEMA_DIALECTS)("goes to %s unchanged", (dialect) => {
    for (const use of ["response", "tool"]) {
      const adapted = sent(schema, dialect, use);
      expect(adapted.schema).toBe(schema);
      expect(adapted.restore('{ "name": null }')).toBe('{ "name": null }');
    }
    expect(sent(schema, dialect).strict).toBe(true);
  });
});

describe("objects", () => {
  const person = { type: "object", properties: { name: TEXT, age: INT }, required: ["name"] };

  test("an optional key is nullable for OpenAI, and its null is dropped again", () => {
    const { schema, strict, restore } = sent(person, "openai");
    expect(schema).toEqual(closed({ name: TEXT, age: { anyOf: [INT, NULL] } }));
    expect(strict).toBe(true);
    expect(restore('{"name":"A","age":null}')).toBe('{"name":"A"}');
    expect(restore('{"name":null,"age":null,"x":null}')).toBe('{"name":null,"x":null}');
    expect(restore('{ "name": "A", "age": 3 }')).toBe('{ "name": "A", "age": 3 }');
  });

  test("a null that is a value of the key stays", () => {
    const schema = closed({ a: { type: ["string", "null"] }, b: INT }, []);
    expect(sent(schema, "openai").restore('{"a":null,"b":null}')).toBe('{"a":null}');
  });

  test("Anthropic gets it closed, and Gemini as it is", () => {
    expect(sent(person, "anthropic").schema).toEqual({ ...person, additionalProperties: false });
    expect(sent(person, "gemini").schema).toBe(person);
  });

  test.each([
    { type: "object" },
    { ...person, additionalProperties: true },
    { ...person, patternProperties: { "^x": INT } },
    { ...person, required: ["unlisted"] },
    { ...person, if: { required: ["age"] }, then: { required: ["guardian"] } },
    closed({ anything: true }),
  ])("%j is never closed", (schema) => {
    expect(sent(schema, "openai")).toMatchObject({ schema, strict: false });
    expect(reason(schema, "anthropic")).toMatch(/^Anthropic does not take/);
  });

  test("a forbidden key is left out, and __proto__ is an ordinary one", () => {
    const schema = JSON.parse('{"properties":{"__proto__":{"type":"string"},"no":false}}');
    const adapted = sent(schema, "openai");
    expect(Object.keys(adapted.schema.properties)).toEqual(["__proto__"]);
    expect(adapted.forward("{}")).toBe('{"__proto__":null}');
  });
});

describe.each(["openai", "anthropic"])("for %s", (dialect) => {
  test("a root that isn't an object is wrapped, and numbers keep their digits", () => {
    const list = { type: "array", items: { type: "number" } };
    const { schema, restore } = sent(list, dialect);
    expect(schema).toEqual(closed({ value: list }));
    const numbers = "[12345678901234567890,1.10,-0,1E400]";
    expect(restore(`{"value":${numbers}}`)).toBe(numbers);
  });

  test("a fenced reply is restored inside its fence", () => {
    const { restore } = sent(TEXT, dialect);
    expect(restore('So:\n```json\n{"value": "a"}\n```')).toBe('So:\n```json\n"a"\n```');
  });

  test("a reply in another form is left whole", () => {
    const { restore } = sent(TEXT, dialect);
    for (const text of ['"a"', '{"value":"a","note":"b"}', '{"value":"a"', "{'value':'a'}"]) {
      expect(restore(text)).toBe(text);
    }
    expect(() => restore('{"value":"a","value":"b"}')).toThrow('"value" appears twice');
  });

  test("a map is a list of entries", () => {
    const { restore } = sent(closed({ m: { type: "object", additionalProperties: INT } }), dialect);
    const reply = (...keys) => JSON.stringify({ m: keys.map((key) => ({ key, value: 1 })) });
    expect(restore(reply("b", "__proto__", "1"))).toBe('{"m":{"b":1,"__proto__":1,"1":1}}');
    expect(restore('{"m":{"a":1}}')).toBe('{"m":{"a":1}}');
    expect(() => restore(reply("a", "a"))).toThrow(
      expect.objectContaining({ code: "SchemaValidation", raw: reply("a", "a") }),
    );
  });

  test("a tuple of either draft is an object", () => {
    for (const keyword of ["prefixItems", "items"]) {
      const { schema, restore } = sent({ type: "array", [keyword]: [TEXT, INT] }, dialect);
      expect(schema).toEqual(closed({ 0: TEXT, 1: INT }));
      expect(restore('{"1":2,"0":"a"}')).toBe('["a",2]');
    }
  });

  test("allOf is merged, through references", () => {
    const schema = {
      allOf: [{ $ref: "#/definitions/base" }, { properties: { b: INT }, required: ["b"] }],
      definitions: { base: { type: "object", properties: { a: TEXT }, required: ["a"] } },
    };
    expect(sent(schema, dialect).schema).toEqual(closed({ a: TEXT, b: INT }));
  });

  test("keywords beside oneOf hold in each branch", () => {
    const branch = (tag) => ({ properties: { tag: { const: tag } }, required: ["tag"] });
    const schema = { properties: { id: INT }, required: ["id"], oneOf: [branch("a"), branch("b")] };
    const option = (tag) => closed({ id: INT, tag: { ...TEXT, enum: [tag] } });
    expect(sent(schema, dialect).schema).toEqual(
      closed({ value: { anyOf: [option("a"), option("b")] } }),
    );
  });

  test("a root that refers to an object is that object", () => {
    const schema = { $ref: "#/$defs/a~1b%20c", $defs: { "a/b c": closed({ a: TEXT }) } };
    expect(sent(schema, dialect).schema).toEqual(closed({ a: TEXT }));
  });
});

describe("keywords outside a subset", () => {
  const property = (schema, dialect) => sent(closed({ a: schema }), dialect).schema.properties.a;
  test.each([
    ["anthropic", { ...INT, description: "Age", minimum: 0 }, INT, "Age\n(minimum: 0)"],
    [
      "openai",
      { ...TEXT, format: "uri", maxLength: 9 },
      { ...TEXT, maxLength: 9 },
      '(format: "uri")',
    ],
    ["openai", { ...TEXT, pattern: "^(?!x)" }, TEXT, '(pattern: "^(?!x)")'],
    ["openai", { ...INT, default: 3 }, INT, "(default: 3)"],
    ["gemini", { ...TEXT, pattern: "^a" }, TEXT, '(pattern: "^a")'],
    ["gemini", { const: true }, { type: "boolean" }, "Must be true."],
  ])("%s is told of %j", (dialect, schema, kept, description) => {
    expect(property(schema, dialect)).toEqual({ ...kept, description });
  });

  test("Gemini gets enum for const, and bounds for a closed tuple", () => {
    expect(property({ const: 2 }, "gemini")).toEqual({ ...INT, enum: [2] });
    const tuple = { type: "array", prefixItems: [TEXT, INT] };
    expect(sent({ ...tuple, items: false }, "gemini").schema).toEqual({
      ...tuple,
      minItems: 2,
      maxItems: 2,
    });
  });
});

describe("recursion", () => {
  const nested = { type: "array", items: { anyOf: [INT, { $ref: "#" }] } };

  test("a reference to a wrapped root still means the original root", () => {
    const loose = { ...nested, prefixItems: [true] };
    for (const [schema, strict] of [
      [nested, true],
      [loose, false],
    ]) {
      const adapted = sent(schema, "openai");
      expect(adapted.strict).toBe(strict);
      expect(accepts(adapted.schema)('{"value":[1,[2,[3]]]}')).toBe(true);
      expect(accepts(adapted.schema)('{"value":[1,{"value":[2]}]}')).toBe(false);
    }
  });

  test("Anthropic takes none, and Gemini only through an optional key", () => {
    const chain = closed({ next: { $ref: "#" } }, []);
    expect(reason(chain, "anthropic")).toBe("Anthropic does not take a recursive schema");
    expect(sent(chain, "gemini").schema).toBe(chain);
    expect(reason(nested, "gemini")).toBe("Gemini takes recursion only through an optional key");
  });
});

describe("unions", () => {
  test.each([
    [[{ type: "array", items: INT }, { additionalProperties: INT }]],
    [[closed({ a: TEXT }, []), closed({ a: { type: ["integer", "null"] } })]],
  ])("branches that would look alike are not rewritten: %j", (anyOf) => {
    const { schema, strict } = sent({ anyOf }, "openai");
    expect({ schema, strict }).toEqual({ schema: closed({ value: { anyOf } }), strict: false });
  });

  test("a large recursive one is within the bound on work", () => {
    const node = { $ref: "#" };
    const fields = { left: node, right: { anyOf: [node, NULL] }, note: TEXT };
    const oneOf = Array.from({ length: 100 }, (_, tag) =>
      closed({ tag: { const: tag }, ...fields }, ["tag", "left", "right"]),
    );
    expect(sent({ oneOf }, "openai").strict).toBe(true);
  });

  test("each branch is restored by its own rules", () => {
    const anyOf = [
      closed({ tag: { const: 1 }, x: TEXT }, ["tag"]),
      closed({ tag: { const: 2 }, x: NULL }),
    ];
    const { restore } = sent({ type: "array", items: { anyOf } }, "openai");
    expect(restore('{"value":[{"tag":1,"x":null},{"tag":2.0,"x":null}]}')).toBe(
      '[{"tag":1},{"tag":2.0,"x":null}]',
    );
  });
});

describe("limits", () => {
  const nest = (levels) => (levels === 0 ? TEXT : closed({ a: nest(levels - 1) }));
  const choices = (count) => closed({ a: { ...TEXT, enum: Object.keys(numbered(count, 0)) } });
  test.each([
    ["openai", 10, nest],
    ["openai", 5000, (count) => closed(numbered(count, TEXT))],
    ["openai", 1000, choices],
    ["anthropic", 24, (count) => closed(numbered(count, TEXT), [])],
    ["anthropic", 16, (count) => closed(numbered(count, { anyOf: [TEXT, NULL] }))],
  ])("%s enforces up to %i", (dialect, limit, build) => {
    expect(adapt(build(limit), dialect, "response").strict).toBe(true);
    expect(adapt(build(limit + 1), dialect, "response").strict).not.toBe(true);
  });

  const cyclic = { type: "array" };
  cyclic.items = cyclic;
  const repeat = (count, step, start) => Array.from({ length: count }).reduce(step, start);
  const chain = (count, link) => ({
    $ref: "#/$defs/0",
    $defs: {
      ...Array.from({ length: count }, (_, at) => link({ $ref: `#/$defs/${at + 1}` })),
      [count]: TEXT,
    },
  });
  test.each([
    ["false", false, "no value fits"],
    ["an object that contains itself", cyclic, "too deeply"],
    ["deep nesting", repeat(100_000, (items) => ({ items }), {}), "too deeply"],
    ["shared halves", repeat(60, (half) => ({ anyOf: [half, half] }), TEXT), "too large"],
    ["a reference to itself", { $ref: "#" }, "defined as itself"],
    ["a union of itself", { anyOf: [{ $ref: "#" }, TEXT] }, "defined as itself"],
    ["doubling references", chain(60, (next) => ({ allOf: [next, next] })), "too"],
    ["multiplying unions", { allOf: Array(40).fill({ anyOf: [TEXT, INT] }) }, "too complex"],
    ["a long chain of references", chain(20_000, (next) => next), "too deeply"],
    ["a reference elsewhere", { $ref: "other.json" }, "not a local pointer"],
    ["a reference to a prototype", { $ref: "#/constructor" }, "not a local pointer"],
  ])("%s gets a verdict", (_, schema, why) => {
    expect(reason(schema, "anthropic")).toContain(why);
    expect(adapt(schema, "openai", "response").strict).not.toBe(true);
  });
});

describe("tool parameters", () => {
  test.each(SCHEMA_DIALECTS)("keep their form on %s", (dialect) => {
    const schema = { type: "object", properties: { n: { ...INT, minimum: 1 } } };
    expect(sent(schema, dialect, "tool")).toMatchObject({ schema, strict: false });
    expect(sent(true, dialect, "tool").schema.type).toBe("object");
  });

  test.each(SCHEMA_DIALECTS)("are wrapped on %s when they are a choice", (dialect) => {
    const schema = { oneOf: [closed({ a: TEXT }), closed({ b: INT })] };
    const adapted = sent(schema, dialect, "tool");
    expect(Object.keys(adapted.schema.properties)).toEqual(["value"]);
    expect(accepts(adapted.schema)(adapted.forward('{"b":1}'))).toBe(true);
    expect(adapted.restore('{"value":{"b":1}}')).toBe('{"b":1}');
  });

  test.each(SCHEMA_DIALECTS)("are not wrapped on %s for being a reference", (dialect) => {
    const schema = { $ref: "#/definitions/args", definitions: { args: closed({ a: TEXT }) } };
    expect(sent(schema, dialect, "tool").schema).toMatchObject(closed({ a: TEXT }));
  });

  test("stay an object even if the schema says otherwise", () => {
    expect(sent(TEXT, "openai", "tool").restore('{"value":"a"}')).toBe('{"value":"a"}');
  });

  test("give each array `items`, but leave data alone", () => {
    const array = { type: "array", default: { type: "array" } };
    const { schema } = sent(closed({ a: array }), "openai", "tool");
    expect(schema.properties.a).toEqual({ ...array, items: {} });
  });
});

test.each(["openai", "anthropic", "gemini"])("values of any type go to %s and back", (dialect) => {
  let strictCount = 0;
  const property = fc.property(typedValues, ({ schema, texts }) => {
    const before = JSON.stringify(schema);
    const adapted = adapt(schema, dialect, "response");
    expect(JSON.stringify(schema)).toBe(before);
    if (adapted.mode === "prompt") {
      expect(adapted.reason).toMatch(/^Anthropic does not take a recursive|and Anthropic takes/);
      return;
    }
    expect(adapted.strict).toBe(true);
    strictCount++;
    expect(sent(adapted.schema, dialect).schema).toBe(adapted.schema);
    const fits = accepts(adapted.schema);
    for (const text of texts) {
      expect(fits(adapted.forward(text))).toBe(true);
      expect(adapted.restore(adapted.forward(text))).toBe(text);
    }
  });
  fc.assert(property, { seed: 8, numRuns: 100 });
  expect(strictCount).toBeGreaterThan(40);
});

test("the manual's example", () => {
  const page = readFileSync(new URL("../../../docs/reference/schemas.md", import.meta.url), "utf8");
  const blocks = Array.from(page.matchAll(/^```json\n([^]*?)^```/gm), (found) => found[1]);
  const [original, schema, reply, result] = blocks;
  const adapted = sent(JSON.parse(original), "openai");
  expect(adapted.schema).toEqual(JSON.parse(schema));
  expect(JSON.parse(adapted.restore(reply))).toEqual(JSON.parse(result));
});

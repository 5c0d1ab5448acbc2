import { expect, test } from "vitest";
import { Validators } from "../../src/ai/json/schema.js";

const validators = new Validators();
const problem = async (schema, value) => (await validators.of(schema))(JSON.stringify(value));

const TEXTS = [
  "",
  "a",
  "ab",
  "a.b@c.de",
  ".a@c.de",
  "a..b@c.de",
  "Passw0rd",
  "password",
  "a\n",
  "a\rb",
  "\u00a0",
  "\u000b",
  "é",
  "😀",
  "1-2",
  "a/b",
  "[",
  "\b",
];

test.each([
  String.raw`^(?!\.)(?!.*\.\.)([A-Za-z0-9_'+\-\.]*)[A-Za-z0-9_+-]@([A-Za-z0-9][A-Za-z0-9\-]*\.)+[A-Za-z]{2,}$`,
  String.raw`^(?=.*[A-Z])(?=.*\d).{8,}$`,
  String.raw`^(?!a$|ab$)[a-z]+$`,
  String.raw`^\s$`,
  String.raw`^\S+$`,
  String.raw`^[^\s]+$`,
  String.raw`^[\s\S]{2}$`,
  String.raw`^[^]$`,
  String.raw`[]`,
  String.raw`^.$`,
  String.raw`^a.b$`,
  String.raw`^a$`,
  String.raw`^\p{L}+$`,
  String.raw`^[\u00e0-\u00ff]|\u{1F600}`,
  String.raw`(?<first>a)\/b`,
  String.raw`(?<=a)b`,
  String.raw`^[[\b]$`,
  "",
])("the pattern %s means what it does in JavaScript", async (pattern) => {
  const validate = await validators.of({ pattern });
  const native = new RegExp(pattern, "u");
  expect(TEXTS.filter((text) => !validate(JSON.stringify(text)))).toEqual(
    TEXTS.filter((text) => native.test(text)),
  );
});

test.each([String.raw`(a)\1`, "a(?=b)", "^(?=a)b|c", String.raw`(?<x>a)\k<x>`])(
  "the pattern %s is refused, with the reason",
  (pattern) => expect(validators.of({ pattern })).rejects.toThrow(/can't be used: .*linear time/),
);

test("JavaScript's own names are ordinary keys", async () => {
  const closed = JSON.parse(
    '{"properties": {"__proto__": {"type": "string"}}, "required": ["__proto__"], "additionalProperties": false}',
  );
  expect(await problem(closed, JSON.parse('{"__proto__": "a"}'))).toBeUndefined();
  expect(await problem(closed, JSON.parse('{"__proto__": 1}'))).toContain("must be string");
  expect(await problem(closed, {})).toContain("required");
  const odd = { valueOf: 1, toString: 2, constructor: {} };
  expect(await problem({ const: odd }, structuredClone(odd))).toBeUndefined();
  expect(await problem({ enum: [1, odd] }, { valueOf: 2 })).toContain("allowed values");
  expect(await problem({ uniqueItems: true }, [odd, { ...odd, valueOf: 3 }])).toBeUndefined();
  expect(
    await problem({ uniqueItems: true }, [
      { a: 1, b: 2 },
      { b: 2, a: 1 },
    ]),
  ).toContain("duplicate");
});

test("a schema's text never becomes code", async () => {
  const text = "\"'`*/\n\u2028;globalThis.reached=1;//${globalThis.reached=1}";
  const schema = {
    $comment: text,
    title: text,
    required: [text],
    properties: { [text]: { const: text } },
  };
  expect(await problem(schema, { [text]: text })).toBeUndefined();
  expect(await problem(schema, { [text]: 1 })).toContain("constant");
  expect(globalThis).not.toHaveProperty("reached");
});

test("a schema may be a megabyte long, and the cache holds two such", async () => {
  const ofLength = (length, letter) => ({ title: letter.repeat(length - '{"title":""}'.length) });
  await expect(validators.of(ofLength(2 ** 20 + 1, "a"))).rejects.toThrow("size limit of 1 MB");
  const first = await validators.of(ofLength(2 ** 20, "a"));
  await validators.of(ofLength(2 ** 20, "b"));
  expect(await validators.of(ofLength(2 ** 20, "a"))).toBe(first);
  await validators.of(ofLength(2 ** 20, "c"));
  await validators.of(ofLength(2 ** 20, "d"));
  expect(await validators.of(ofLength(2 ** 20, "a"))).not.toBe(first);
});

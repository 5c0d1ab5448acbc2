import { expect, test } from "vitest";
import { Validators } from "../../src/ai/schema/validators.js";
import { atOnce, checkerOf, newWork } from "../ai/schema/checking.js";

const problem = async (schema, value) => (await checkerOf(schema))(JSON.stringify(value));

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

test("a schema may be a megabyte long", async () => {
  const ofLength = (length) => ({ title: "a".repeat(length - '{"title":""}'.length) });
  await expect(checkerOf(ofLength(2 ** 20 + 1))).rejects.toThrow("size limit of 1 MB");
  expect(await problem(ofLength(2 ** 20), 1)).toBeUndefined();
});

test("a schema is charged alike whether it is cached or compiled again", async () => {
  const validators = new Validators();
  const validator = await validators.of({ pattern: "a{90000}" }, newWork());
  const held = () =>
    atOnce(function* (work) {
      yield* validator.checker(0, work);
      return work.heldBytes;
    });
  const cached = held();
  await validators.of({ pattern: "b{90000}" }, newWork());
  expect(cached).toBeGreaterThan(50 * 90_000);
  expect(held()).toBe(cached);
});

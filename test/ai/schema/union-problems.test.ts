import { expect, test } from "vitest";
import { checkerOf } from "./checking.js";

const tagged = (tag: object, properties = {}) => ({
  type: "object",
  properties: { tag, ...properties },
  required: ["tag", ...Object.keys(properties)],
  additionalProperties: false,
});
const shape = { $ref: "#/$defs/shape" };
const cases = [
  tagged({ enum: ["Circle"] }, { r: { anyOf: [{ type: "number" }, { type: "null" }] } }),
  tagged({ const: "Group" }, { parts: { type: "array", items: shape } }),
  tagged({ enum: ["Dot"] }),
];

test.each([
  [{ tag: "Circle", r: "x" }, "$.r must be number or null"],
  [{ tag: "Circle" }, "$ must have required property 'r'"],
  [{ tag: "Circl", r: 1 }, '$.tag must be one of "Circle", "Group", "Dot"'],
  [{ r: 1 }, '$.tag must be one of "Circle", "Group", "Dot"'],
  ["Dot", "$ must be object"],
  [
    { tag: "Group", parts: [{ tag: "Dot" }, { tag: "Group", parts: 1 }] },
    "$.parts[1].parts must be array",
  ],
])("%j is told only of the branch that it means", async (value, problem) => {
  for (const keyword of ["anyOf", "oneOf"]) {
    const schema = { anyOf: [shape, { type: "null" }], $defs: { shape: { [keyword]: cases } } };
    expect((await checkerOf(schema))(JSON.stringify(value))).toBe(problem);
  }
});

test("where no branch stands out, each one's problem is given", async () => {
  const validate = await checkerOf({ anyOf: [{ required: ["a"] }, { required: ["b"] }] });
  expect(validate("{}")).toMatch(/'a'.*'b'.*anyOf/);
});

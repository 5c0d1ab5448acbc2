import fc from "fast-check";

/** Random script-like types, each as a schema and a generator of the values that fit it. */
interface Type {
  schema: object;
  values: fc.Arbitrary<unknown>;
  isNullable?: boolean;
}

const KEYS = ["a", "b", "key", "value", "0", "type", "$ref", "constructor"];
const mapKeys = fc.constantFrom(...KEYS, "__proto__", "");

const TREE = {
  type: "object",
  properties: {
    label: { type: "string" },
    children: { type: "array", items: { $ref: "#/$defs/Tree" } },
  },
  required: ["label"],
  additionalProperties: false,
};
const { tree } = fc.letrec((tie) => ({
  tree: fc.oneof(
    { maxDepth: 3 },
    fc.record({ label: fc.string() }),
    fc.record({ label: fc.string(), children: fc.array(tie("tree"), { maxLength: 2 }) }),
  ),
}));

const leaves: Type[] = [
  { schema: { type: "string", description: "Text" }, values: fc.string() },
  { schema: { type: "integer", minimum: 0 }, values: fc.nat() },
  { schema: { type: "number" }, values: fc.integer().map((n) => n / 8) },
  { schema: { type: "boolean" }, values: fc.boolean() },
  { schema: { enum: ["Red", "Green"] }, values: fc.constantFrom("Red", "Green") },
  { schema: { $ref: "#/$defs/Tree", description: "A tree" }, values: tree },
];

const option = ({ schema, values }: Type): Type => ({
  schema: { anyOf: [schema, { type: "null" }] },
  values: fc.option(values),
  isNullable: true,
});

const list = ({ schema, values }: Type): Type => ({
  schema: { type: "array", items: schema },
  values: fc.array(values, { maxLength: 3 }),
});

const map = ({ schema, values }: Type): Type => ({
  schema: { type: "object", additionalProperties: schema },
  values: fc.array(fc.tuple(mapKeys, values), { maxLength: 3 }).map(Object.fromEntries),
});

const tuple = (items: Type[]): Type => ({
  schema: {
    type: "array",
    prefixItems: items.map((item) => item.schema),
    items: false,
    minItems: items.length,
  },
  values: fc.tuple(...items.map((item) => item.values)),
});

type Field = [key: string, type: Type, hasDefault: boolean];

const record = (fields: Field[]): Type => ({
  schema: {
    type: "object",
    properties: Object.fromEntries(fields.map(([key, type]) => [key, type.schema])),
    required: fields.filter(([, , hasDefault]) => !hasDefault).map(([key]) => key),
    additionalProperties: false,
  },
  values: fc.record(Object.fromEntries(fields.map(([key, type]) => [key, type.values])), {
    // OpenAI's form cannot tell an absent key from a null one where null is a value.
    requiredKeys: fields
      .filter(([, type, hasDefault]) => !hasDefault || type.isNullable)
      .map(([key]) => key),
  }),
});

const tagged = (variants: Field[][]): Type => {
  const records = variants.map((fields, index) => {
    const tag = { schema: { const: `V${index}` }, values: fc.constant(`V${index}`) };
    return record([["tag", tag, false], ...fields]);
  });
  return {
    schema: { oneOf: records.map((variant) => variant.schema) },
    values: fc.oneof(...records.map((variant) => variant.values)),
  };
};

function types(depth: number): fc.Arbitrary<Type> {
  if (depth === 0) return fc.constantFrom(...leaves);
  const inner = types(depth - 1);
  const fields = fc.uniqueArray(fc.tuple(fc.constantFrom(...KEYS), inner, fc.boolean()), {
    selector: ([key]) => key,
    maxLength: 3,
  });
  return fc.oneof(
    inner,
    inner.map(option),
    inner.map(list),
    inner.map(map),
    fc.array(inner, { minLength: 2, maxLength: 3 }).map(tuple),
    fields.map(record),
    fc.array(fields, { minLength: 2, maxLength: 3 }).map(tagged),
  );
}

/** A schema, with some values that fit it as JSON text. */
export const typedValues = types(3).chain(({ schema, values }) =>
  fc.record({
    schema: fc.constant(
      JSON.stringify(schema).includes("Tree")
        ? { ...schema, $defs: { Tree: TREE } }
        : { ...schema },
    ),
    texts: fc.array(
      values.map((value) => JSON.stringify(value)),
      { minLength: 4, maxLength: 4 },
    ),
  }),
);

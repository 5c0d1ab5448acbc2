// Generated types and values, written as source, through the mapping and each provider's dialect.
import { Ajv2020 } from "ajv/dist/2020.js";
import fc from "fast-check";
import { expect, test } from "vitest";
import { adapt, SCHEMA_DIALECTS } from "../ai/schema/checking.js";
import { testRuntime } from "../helpers/run-script.js";

interface Shape {
  type: string;
  value: fc.Arbitrary<string>;
  declarations: string[];
}

const plain = (type: string, value: fc.Arbitrary<string>): Shape => ({
  type,
  value,
  declarations: [],
});
const text = fc
  .string({ unit: "grapheme", maxLength: 4 })
  .map((each) => JSON.stringify(each).replaceAll("$", "\\$"));
const few = (shape: Shape) =>
  fc.array(shape.value, { maxLength: 2 }).map((items) => `[${items.join(", ")}]`);
const from = (
  parts: Shape[],
  type: string,
  value: fc.Arbitrary<string>,
  declaration?: string,
): Shape => ({
  type,
  value,
  declarations: [
    ...parts.flatMap((part) => part.declarations),
    ...(declaration ? [declaration] : []),
  ],
});

const LEAVES = [
  plain("int", fc.maxSafeInteger().map(String)),
  plain(
    "float",
    fc.double({ noNaN: true, noDefaultInfinity: true }).map((each) => each.toExponential()),
  ),
  plain("string", text),
  plain("bool", fc.boolean().map(String)),
  plain("()", fc.constant("()")),
  plain(
    "Json",
    fc.constantFrom("JNull", "JArray([JBool(true)])", 'JObject([{key: "Some", value: JNull}])'),
  ),
];

/** Each way to build a type from two others. `n` makes its name unique. */
const BUILDERS: ((a: Shape, b: Shape, n: number) => Shape)[] = [
  (a) => from([a], `[${a.type}]`, few(a)),
  (a) =>
    from(
      [a],
      `Option[${a.type}]`,
      fc.oneof(
        fc.constant("None"),
        a.value.map((x) => `Some(${x})`),
      ),
    ),
  (a) =>
    from(
      [a],
      `Map[string, ${a.type}]`,
      fc.tuple(text, a.value).map(([k, x]) => `fromList([(${k}, ${x})])`),
    ),
  (a, b) =>
    from(
      [a, b],
      `(${a.type}, ${b.type})`,
      fc.tuple(a.value, b.value).map(([x, y]) => `(${x}, ${y})`),
    ),
  (a, b) =>
    from(
      [a, b],
      `Result[${a.type}, ${b.type}]`,
      fc.oneof(
        a.value.map((x) => `Ok(${x})`),
        b.value.map((y) => `Err(${y})`),
      ),
    ),
  (a, b, n) =>
    from(
      [a, b],
      `R${n}`,
      fc
        .tuple(a.value, fc.option(few(b)))
        .map(([x, ys]) => `{first: ${x}${ys ? `, more: ${ys}` : ""}}`),
      `type R${n} = {first: ${a.type}, more: [${b.type}] = [], level: Option[int] = Some(3)}`,
    ),
  (_a, _b, n) =>
    from([], `E${n}`, fc.constantFrom(`On${n}`, `Off${n}`), `type E${n} = On${n} | Off${n}`),
  (a, b, n) =>
    from(
      [a, b],
      `U${n}`,
      fc.oneof(
        fc.constant(`No${n}`),
        a.value.map((x) => `One${n}(${x})`),
        b.value.map((y) => `Next${n}(${y}, No${n})`),
      ),
      `type U${n} = No${n} | One${n}(item: ${a.type}) | Next${n}(${b.type}, U${n})`,
    ),
  (a, _b, n) =>
    from(
      [a],
      `T${n}`,
      fc.tuple(a.value, a.value).map(([x, y]) => `{item: ${x}, kids: [{item: ${y}, kids: []}]}`),
      `type T${n} = {item: ${a.type}, kids: [T${n}]}`,
    ),
];

/** Each step builds on types that were made before it. */
const cases = fc
  .array(fc.tuple(fc.constantFrom(...BUILDERS), fc.nat(), fc.nat()), { maxLength: 5 })
  .chain((steps) => {
    const shapes = [...LEAVES];
    for (const [n, [build, a, b]] of steps.entries()) {
      const first = n > 0 && a % 3 > 0 ? shapes.at(-1) : shapes[a % shapes.length];
      shapes.push(build(first, shapes[b % shapes.length], n));
    }
    const { type, value, declarations } = shapes.at(-1);
    return value.map(
      (written) => `import std/json (decode, encode, fromJson, schemaOf, toJson, Json)
        import std/map (fromList)
        ${[...new Set(declarations)].join("\n")}
        func main() -> Result[{returns: bool, json: string, schema: Json}, string] {
          let value: ${type} = ${written};
          let json = encode(toJson(value));
          let returns = fromJson(toJson(value)) == Ok(value) && fromJson(decode(json)?) == Ok(value);
          Ok({returns: returns, json: json, schema: schemaOf[${type}]()})
        }`,
    );
  });

function accepts(schema, json: string) {
  const validate = new Ajv2020({ strict: false, validateSchema: false, meta: false }).compile(
    schema,
  );
  return validate(JSON.parse(json)) || validate.errors;
}

test("a value returns from its JSON, which its schema and each adaptation of that accept", async () => {
  const { runtime } = await testRuntime();
  const adapted = new Set();
  const property = fc.asyncProperty(cases, async (source) => {
    const { value } = await (await runtime.compile({ source })).run();
    const { returns, json, schema } = value.values[0];
    expect(returns).toBe(true);
    expect(accepts(schema, json)).toBe(true);
    for (const dialect of SCHEMA_DIALECTS) {
      const adaptation = adapt(schema, dialect, "response");
      // Otherwise the provider is asked in the prompt, for the original.
      if (adaptation.mode !== "native") continue;
      adapted.add(dialect);
      const sent = adaptation.forward(json);
      expect(accepts(adaptation.schema, sent), dialect).toBe(true);
      expect(JSON.parse(adaptation.restore(sent)), dialect).toEqual(JSON.parse(json));
    }
  });
  await fc.assert(property, { seed: 4, numRuns: 200 });
  expect(adapted.size).toBe(SCHEMA_DIALECTS.length);
});

import { describe, expect, test } from "vitest";
import { inputAttributes } from "../../../src/ai/telemetry/attributes.js";
import { parseJson } from "../../../src/data/json/read.js";
import { serve } from "../../helpers/server.js";
import { checkerOf } from "./checking.js";
import { callJson, failureOf, parseSchema, start, startAt } from "../setup.js";

const ID = "9007199254740993";
/** What a double makes of `ID`. */
const NEIGHBOUR = "9007199254740992";
const INT64 = "9223372036854775807";
const objectOf = (id: string) => `{"type":"object","properties":{"id":${id}},"required":["id"]}`;

describe.each([
  "openai_chat",
  "openai_responses",
  "anthropic_messages",
  "gemini",
  "ollama_chat",
] as const)("%s is sent every digit", (requestShape) => {
  test.each([
    [`{"const":${ID}}`, ID],
    [`{"type":"integer","enum":[1,${ID}]}`, ID],
    [`{"type":"integer","maximum":${INT64}}`, INT64],
    [`{"type":"integer","default":${ID}}`, ID],
  ])("of %s", async (id, digits) => {
    const server = await serve({ status: 500, json: {} });
    const { ask } = startAt(server, { requestShape });
    const schema = parseSchema(objectOf(id));
    await failureOf(ask({ json: { schema } }));
    await failureOf(ask({ tools: [{ name: "f", description: "", parameters: schema }] }));
    expect(server.requests).toHaveLength(2);
    for (const { body } of server.requests) {
      expect(body).toContain(digits);
      expect(body).not.toContain("digits");
    }
  });
});

const problem = async (schema: string, json: string) => (await checkerOf(schema))(json);

test.each([
  [`{"const":${ID}}`, ID, NEIGHBOUR],
  [`{"const":${NEIGHBOUR}}`, NEIGHBOUR, ID],
  [`{"const":{"a":[${ID}]}}`, `{"a":[${ID}]}`, `{"a":[${NEIGHBOUR}]}`],
  [`{"additionalProperties":{"enum":[${ID},1]}}`, `{"a/~b":${ID},"01":1}`, `{"01":${NEIGHBOUR}}`],
  [
    `{"items":{"$ref":"#/$defs/a"},"$defs":{"a":{"const":${ID}}}}`,
    `[${ID}]`,
    `[${ID},${NEIGHBOUR}]`,
  ],
  [`{"propertyNames":{"const":"a"}}`, `{"a":${ID}}`, `{"b":${ID}}`],
  [`{"uniqueItems":true}`, `[${ID},${NEIGHBOUR}]`, `[${ID},${ID}]`],
  [`{"$schema":"http://json-schema.org/draft-07/schema#","enum":[${ID},${NEIGHBOUR}]}`, ID, "1"],
  [`{"const":1e30}`, `1${"0".repeat(30)}`, `1${"0".repeat(29)}1`],
  [`{"type":"integer","maximum":${INT64}}`, INT64, `${INT64}0`],
])("%s takes %s, and not %s", async (schema, good, bad) => {
  expect(await problem(schema, good)).toBeUndefined();
  expect(await problem(schema, bad)).toMatch(/must/);
});

test("a mismatch quotes the digits", async () => {
  expect(await problem(`{"enum":[${ID}]}`, "1")).toContain(`([${ID}])`);
});

test("the stub's sample fits", async () => {
  const { session } = start({}, { model: "stub" });
  expect(await callJson(session, "Hi", objectOf(`{"const":${ID}}`))).toBe(`{"id":${ID}}`);
});

test("a host's provider gets plain numbers, with a warning", async () => {
  const host = {
    generate: ({ tools, providerOptions }) => ({
      text: JSON.stringify([tools[0].parameters, providerOptions]),
    }),
  };
  const { ask, warnings } = start({ providers: { host } }, { model: "host" });
  const { text } = await ask({
    tools: [{ name: "f", description: "", parameters: parseSchema(`{"const":${ID}}`) }],
    providerOptions: { seed: parseJson(ID) },
  });
  expect(text).toBe(`[{"const":${NEIGHBOUR}},{"seed":${NEIGHBOUR}}]`);
  expect(warnings).toEqual([expect.stringContaining("are rounded")]);
});

test("a span has them as numbers", () => {
  const toolCalls = [{ id: "a", name: "f", arguments: `{"id":${ID}}` }];
  const request = { model: "", messages: [{ role: "assistant", content: "", toolCalls }] } as const;
  expect(inputAttributes(request, (text) => text)["gen_ai.input.messages"]).toContain(
    `"arguments":{"id":${ID}}`,
  );
});

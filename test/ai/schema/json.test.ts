import { expect, test } from "vitest";
import { chatReply, serve } from "../../helpers/server.js";
import { callJson, failureOf, start, startAt } from "../setup.js";

const PERSON = { type: "object", properties: { age: { type: "integer" } }, required: ["age"] };

function startEcho() {
  const echo = { generate: ({ messages }) => ({ text: messages[0].content }) };
  const { session } = start({ providers: { echo } }, { model: "echo" });
  const check = (reply: string, schema?: unknown) =>
    callJson(session, reply, JSON.stringify(schema));
  return { session, check };
}

test.each([PERSON, { ...PERSON, additionalProperties: false }])(
  "asks for %j in strict mode",
  async (schema) => {
    const server = await serve(chatReply('{"age": 3}'));
    await callJson(startAt(server).session, "Who?", JSON.stringify(schema));
    expect(server.requests[0].json.response_format).toEqual({
      type: "json_schema",
      json_schema: {
        name: "response",
        schema: { ...PERSON, additionalProperties: false },
        strict: true,
      },
    });
  },
);

test("without a schema it asks for a JSON object, in words too", async () => {
  const server = await serve(chatReply("[1]"));
  expect(await callJson(startAt(server).session, "List")).toBe("[1]");
  expect(server.requests[0].json.response_format).toEqual({ type: "json_object" });
  expect(server.requests[0].json.messages[0].content).toContain("JSON");
});

test("a shape with no structured mode gets the schema in its prompt", async () => {
  const server = await serve({ json: { content: '{"age": 3}' } });
  const { session } = startAt(server, { requestShape: "simple_completion" });
  await callJson(session, "Who?", JSON.stringify(PERSON));
  expect(server.requests[0].json.prompt).toContain(JSON.stringify(PERSON));
});

test.each([
  [' \n{"age": 12345678901234567890}\n', '{"age": 12345678901234567890}'],
  ['```json\n{"age": 3}\n```', '{"age": 3}'],
  ['Here:\r\n```\r\n{"age": 3, "x": "```"}\r\n```\r\nEnjoy', '{"age": 3, "x": "```"}'],
])("%j gives the JSON text alone", async (reply, text) => {
  expect(await startEcho().check(reply, PERSON)).toBe(text);
});

test.each([
  ['{"age": "three"}', PERSON, "$.age must be integer"],
  ["I would rather not", PERSON, "not JSON"],
  ["```\n1\n```\n```\n2\n```", undefined, "not JSON"],
  ["{}", { required: ["constructor"] }, "'constructor'"],
  ['{"x": 1}', { additionalProperties: false }, '("x")'],
  ['"nobody"', { format: "email" }, "email"],
  ['"a"', { pattern: "^\\d\\-\\d$" }, "must match pattern"],
  ['"a"', { $async: true, type: "integer" }, "must be integer"],
  ['["a"]', { prefixItems: [{ type: "integer" }] }, "$[0]"],
  ['["a"]', { items: [{ type: "integer" }] }, "$[0]"],
  ['"a"', { $schema: "http://json-schema.org/draft-07/schema#", type: "null" }, "must be null"],
  [
    '{"a": 1}',
    { $schema: "https://json-schema.org/draft/2019-09/schema", dependentRequired: { a: ["b"] } },
    "property b",
  ],
  [`"${"a".repeat(60)}!"`, { pattern: "^(a+)+$" }, "must match pattern"],
])("%s doesn't fit %j", async (reply, schema, words) => {
  expect(await failureOf(startEcho().check(reply, schema))).toMatchObject({
    code: "SchemaValidation",
    message: expect.stringContaining(words),
    raw: reply,
  });
});

test("a reply that was cut off, or that calls a tool unasked, is no answer", async () => {
  const cut = { json: { choices: [{ message: { content: "12" }, finish_reason: "length" }] } };
  const { ask } = startAt(await serve(cut, chatReply("Well", [{ name: "f", arguments: {} }])));
  expect((await failureOf(ask({ json: {} }))).message).toContain("output limit");
  expect((await failureOf(ask({ json: {} }))).message).toContain("not JSON");
});

test("a bad schema is refused before any call, and no reference is fetched", async () => {
  const server = await serve({ json: {} });
  const { session } = startEcho();
  for (const schema of ["{", "[]", '{"type": "text"}', `{"$ref": "${server.url}/schema"}`]) {
    expect((await failureOf(callJson(session, "1", schema))).code).toBe("SchemaValidation");
  }
  expect([session.usage.calls, server.requests.length]).toEqual([0, 0]);
});

test("schemas with one `$id` stay apart", async () => {
  const { check } = startEcho();
  expect(await check("1", { $id: "same", type: "integer" })).toBe("1");
  expect(await check("true", { $id: "same", type: "boolean" })).toBe("true");
});

test.each([
  ['{"age": "old", "age": 3}', "age"],
  ['{"age": 3, "a": [{"b": {}, "\\u0062": 1}]}', "b"],
])("%s is refused, as a script would find a value that was not checked", async (reply, key) => {
  const error = await failureOf(startEcho().check(reply, PERSON));
  expect(error).toMatchObject({ code: "SchemaValidation", raw: reply });
  expect(error.message).toContain(`the key "${key}" appears twice`);
});

test("a key may recur in other objects, and in strings", async () => {
  const reply = JSON.stringify({ a: { age: 1 }, age: 3, b: [{ a: '"a": }' }, { a: "\\" }] });
  expect(await startEcho().check(reply, PERSON)).toBe(reply);
});

import { expect, test } from "vitest";
import { runScript } from "../../helpers/run-script.js";
import { chatReply, serve, type Answer } from "../../helpers/server.js";

const SOURCE = `import std/ai (extract)
type Pet = {
  --- What it answers to.
  name: string
}
func main() ! {AI} = extract[Pet]("A cat called Moss")`;

async function extract(answers: Answer[], options = {}) {
  const server = await serve(...answers);
  const events = [];
  const { value, usage } = await runScript(
    SOURCE,
    { ai: { model: "lmstudio/m" }, onEvent: (event) => events.push(event), ...options },
    { env: { LMSTUDIO_BASE_URL: server.url } },
  );
  return { tag: value.tag, result: value.values[0], usage, events, requests: server.requests };
}

test("sends the type's schema, and reports each repair", async () => {
  const { result, events, requests } = await extract([
    chatReply("Here:\n```json\n{'name': 'Moss',}\n```"),
  ]);
  expect(result).toEqual({ name: "Moss" });
  expect(requests[0].json.response_format.json_schema.schema.properties).toEqual({
    name: { description: "What it answers to.", type: "string" },
  });
  const repairs = events.filter(({ type }) => type === "ai.repair").map(({ repair }) => repair);
  expect(repairs.sort()).toEqual(["fence", "prose", "single_quotes", "trailing_comma"]);
});

test("each attempt counts against the budget", async () => {
  const answers = [chatReply('{"name": 1}'), chatReply('{"name": "Moss"}')];
  expect(await extract(answers)).toMatchObject({ tag: "Ok", usage: { calls: 2, inputTokens: 20 } });
  expect(await extract(answers, { limits: { calls: 1 } })).toMatchObject({
    result: { code: "BudgetExhausted" },
  });
});

test("a reply that reached the output limit is refused, even if it parses", async () => {
  const cut = {
    json: { choices: [{ message: { content: '{"name": "Mo"}' }, finish_reason: "length" }] },
  };
  expect((await extract([cut])).result).toMatchObject({
    code: "SchemaValidation",
    raw: '{"name": "Mo"}',
  });
});

test("a list that the provider had to wrap is repaired first, and `raw` is what the model wrote", async () => {
  const loose = "{'value': [1, 2,],}";
  const server = await serve(chatReply(loose));
  const source = `import std/ai (extract)\nfunc main() ! {AI} = (extract[[int]](""), extract[[string]](""))`;
  const env = { OPENAI_BASE_URL: server.url, OPENAI_API_KEY: "key" };
  const { value } = await runScript(source, { ai: { model: "openai/m" } }, { env });
  expect(value).toMatchObject([{ values: [[1, 2]] }, { tag: "Err", values: [{ raw: loose }] }]);
});

import { describe, expect, test } from "vitest";
import { AIError } from "../../../src/index.js";
import { chatReply, serve } from "../../helpers/server.js";
import { compile, err, hosted, mainOf, manifestFor, ok } from "./run.js";

const TOOLS = `[{name: "now", description: "", parameters: ""}, {name: "add", description: "", parameters: ""}]`;
const asking = (fields: string) => mainOf(`generate({messages: [user("Hi")], ${fields}})`);

test("a request with only messages sends nothing else", async () => {
  const server = await serve(chatReply("Hello"));
  const { run } = await compile(mainOf(`generate({messages: [user("Hi")]})`), manifestFor(server));
  expect((await run()).value).toMatchObject(
    ok({ message: { content: "Hello" }, input_tokens: 10 }),
  );
  expect(server.requests[0].json).toEqual({
    model: "m",
    messages: [{ role: "user", content: "Hi" }],
  });
});

test("every field of a request reaches the provider", async () => {
  const { requests, options } = hosted(() => ({ text: "[1]" }));
  const { run, warnings } = await compile(
    mainOf(`generate({
      model: "local/big", system: "Be brief",
      messages: [
        {role: "system", content: "Manual", cache_ttl: "1h"},
        {role: "assistant", content: "", tool_calls: [{id: "c", name: "now", arguments: "{}"}]},
        {role: "tool", content: "no clock", tool_call_id: "c", is_error: true}
      ],
      tools: ${TOOLS}, tool_choice: AllowTools(["add"]), max_tokens: 9, stop: ["END"],
      temperature: Some(0), top_p: Some(0.5), top_k: Some(0), min_p: Some(0.1),
      repetition_penalty: Some(1.1), seed: Some(-3), reasoning_effort: "low",
      response_schema: """{"type": "array"}""", cache: [{position: "auto"}],
      server_tools: ["""{"type": "web_search"}"""], provider_options: """{"user": "u"}"""
    })`),
    options,
  );
  await run({ ai: { system: "House rules", maxTokens: 100, reasoningEffort: "high" } });
  expect(requests[0]).toMatchObject({
    model: "big",
    messages: [
      { role: "system", content: "House rules" },
      { role: "system", content: "Be brief" },
      { role: "system", content: "Manual", cacheTtl: "1h" },
      { role: "assistant" },
      { role: "tool", toolCallId: "c", isError: true },
    ],
    tools: [{ name: "now", parameters: { type: "object", properties: {} } }, { name: "add" }],
    toolChoice: { among: ["add"] },
    maxTokens: 9,
    stop: ["END"],
    sampling: { temperature: 0, topP: 0.5, topK: 0, minP: 0.1, repetitionPenalty: 1.1, seed: -3 },
    reasoningEffort: "low",
    json: { schema: { type: "array" } },
    cache: [{ position: "auto", ttl: "ephemeral" }],
    serverTools: [{ type: "web_search" }],
    providerOptions: { user: "u" },
  });
  expect(warnings).toEqual([]);
});

test.each([
  ["temperature: Some(-1.0)", "ProtocolError", "`temperature` must be a number, 0 or more"],
  ["top_p: Some(1.5)", "ProtocolError", "from 0 to 1"],
  ["max_tokens: -1", "ProtocolError", "`max_tokens`"],
  ['stop: [""]', "ProtocolError", "`stop`"],
  ['cache: [{position: "top"}]', "ProtocolError", 'position "top"'],
  ['cache: [{position: "system", ttl: "2h"}]', "ProtocolError", 'lifetime "2h"'],
  ["tool_choice: RequireTool", "ProtocolError", "offers none"],
  [`tools: ${TOOLS}, tool_choice: UseTool("noww")`, "ProtocolError", "did you mean `now`"],
  [`tools: ${TOOLS}, tool_choice: AllowTools([])`, "ProtocolError", "allows no tool"],
  ['tools: [{name: "now", description: "", parameters: "{"}]', "SchemaValidation", "`now`"],
  ['response_schema: "["', "SchemaValidation", "not JSON"],
  ['server_tools: ["1"]', "ProtocolError", "server tool 1"],
  ['provider_options: "{"', "ProtocolError", "`provider_options`"],
  ['provider_options: """{"Model": "other"}"""', "ModelNotAllowed", "`Model`"],
  ['provider_options: """{"models": ["other"]}"""', "ModelNotAllowed", "routeable"],
  ['provider_options: """{"stream": true}"""', "ProtocolError", "generateStream"],
  ['sampling: "wild"', "ProtocolError", "[sampling.wild]"],
])("%s is refused before anything is sent", async (fields, code, words) => {
  const { requests, options } = hosted(() => ({ text: "" }));
  const { value } = await (await compile(asking(fields), options)).run();
  expect(value).toMatchObject(err({ code, message: expect.stringContaining(words) }));
  expect(requests).toEqual([]);
});

test("a bad message is numbered as the script wrote it", async () => {
  const source = mainOf(`step("", [{role: "user", content: "", cache_ttl: "1h"}], [])`);
  const { run } = await compile(source, hosted(() => ({ text: "" })).options);
  const { value } = await run({ ai: { system: "House rules" } });
  expect(value).toMatchObject(err({ message: expect.stringContaining("message 1 has a") }));
});

test("what a model can't honour is warned of and left out", async () => {
  const server = await serve(chatReply("Hello"));
  const quirks = { unsupported: ["stop", "top_k", "tool_choice"] };
  const fields = `stop: ["x"], top_k: Some(4), temperature: Some(1), tools: ${TOOLS}, tool_choice: AllowTools(["add"])`;
  const { run, warnings } = await compile(asking(fields), manifestFor(server, { quirks }));
  await run();
  const { model, messages, tools, ...rest } = server.requests[0].json;
  expect([model, messages.length, rest]).toEqual(["m", 1, { temperature: 1 }]);
  expect(tools).toMatchObject([{ function: { name: "add" } }]);
  expect(warnings).toEqual(
    ["tool_choice", "stop", "top_k"].map(
      (name) => `local cannot honour \`${name}\`, so it is not sent`,
    ),
  );
});

test.each([
  ["RequireTool", { text: "No" }, "called no tool"],
  ["NoTools", { toolCalls: [{ name: "now" }] }, "rules out"],
])("a reply that ignores %s is warned of", async (choice, reply, words) => {
  const source = asking(`tools: ${TOOLS}, tool_choice: ${choice}`);
  const { run, warnings } = await compile(source, hosted(() => reply).options);
  await run();
  expect(warnings).toEqual([expect.stringContaining(words)]);
});

describe("a schema that the provider refuses", () => {
  const REFUSAL = {
    status: 400,
    json: {
      error: {
        message: "Invalid schema for response_format 'answer': 'minimum' is not permitted.",
      },
    },
  };
  const ASK = `callJson("Count", """{"type": "integer", "minimum": 1}""")`;

  test("moves to the prompt for the rest of the run", async () => {
    const server = await serve(REFUSAL, chatReply("3"));
    const { run, warnings } = await compile(
      mainOf(`${ASK} ++ ${ASK}`, "string"),
      manifestFor(server),
    );
    expect(await run()).toMatchObject({ value: "33", usage: { calls: 3 } });
    expect(server.requests.map(({ json }) => "response_format" in json)).toEqual([
      true,
      false,
      false,
    ]);
    expect(server.requests[1].json.messages[0].content).toContain('"minimum":1');
    expect(warnings).toEqual([expect.stringContaining("not permitted")]);
  });

  test("still binds the reply, and the run's limit", async () => {
    const server = await serve(REFUSAL, REFUSAL, chatReply("0"));
    const { run } = await compile(mainOf(ASK, "string"), manifestFor(server));
    await expect(run({ limits: { calls: 1 } })).rejects.toMatchObject({ aiError: { status: 400 } });
    await expect(run()).rejects.toMatchObject({ aiError: { code: "SchemaValidation", raw: "0" } });
  });
});

describe("`call`", () => {
  test("ends the run with the error, in one operation", async () => {
    const server = await serve({ status: 401, body: "Who?" });
    const source = `export func main() -> string ! {AI @limit=1} = call("Hi")`;
    const error = await (await compile(source, manifestFor(server))).run().catch((each) => each);
    expect(error).toMatchObject({
      code: "AIError",
      message: "AuthFailed: local answered 401: Who?",
    });
    expect(error.aiError).toBeInstanceOf(AIError);
    expect(error.aiError).toMatchObject({ provider: "local", status: 401, raw: "Who?" });
    expect(error.scriptStack.at(-1).function).toBe("main");
  });

  test("warns of an answer that was cut off", async () => {
    const { options } = hosted(() => ({ text: "Once upon", finishReason: "length" }));
    const { run, warnings } = await compile(mainOf(`call("Hi")`, "string"), options);
    expect((await run()).value).toBe("Once upon");
    expect(warnings).toEqual([expect.stringContaining("`length`")]);
  });

  test("keeps its caller's mode", async () => {
    const source = `export func main() -> string ! {AI[mode=replay-only]} = call("Hi")`;
    const { run } = await compile(source, hosted(() => ({ text: "" })).options);
    await expect(run()).rejects.toMatchObject({ aiError: { code: "ModelNotAllowed" } });
  });
});

test("an abort is not a failure that a script can handle", async () => {
  const controller = new AbortController();
  const { options } = hosted(() => new Promise(() => controller.abort()));
  const { run } = await compile(asking(""), options);
  await expect(run({ signal: controller.signal })).rejects.toMatchObject({ code: "Aborted" });
});

describe("cached tokens", () => {
  const usage = {
    inputTokens: 1000,
    cacheReadInputTokens: 600,
    cacheCreationInputTokens: 300,
    cacheCreation1hInputTokens: 100,
    outputTokens: 10,
  };
  const plain = { inputPer1mUsd: 10, outputPer1mUsd: 100 };
  const cached = { ...plain, cacheReadPer1mUsd: 1, cacheWritePer1mUsd: 12.5 };

  test.each([
    [plain, 0.011],
    [cached, 0.00635],
    [{ ...cached, cacheWrite1hPer1mUsd: 20 }, 0.0071],
  ])("at %o cost %d", async (cost, costUsd) => {
    const { options } = hosted(() => ({ text: "", usage }), { cost });
    const result = await (await compile(asking(""), options)).run();
    expect(result.usage).toMatchObject({ costUsd, cacheHitRate: 0.6 });
    expect(result.value).toMatchObject(ok({ cost_usd: costUsd, cache_read_input_tokens: 600 }));
  });

  test("are priced from the manifest", async () => {
    const server = await serve({
      json: {
        choices: [{ message: { content: "Hi" }, finish_reason: "stop" }],
        usage: {
          prompt_tokens: 100,
          completion_tokens: 0,
          prompt_tokens_details: { cached_tokens: 80 },
        },
      },
    });
    const cost = { input_per_1m_usd: 10, cache_read_per_1m_usd: 1 };
    const { usage } = await (await compile(asking(""), manifestFor(server, { cost }))).run();
    expect(usage).toMatchObject({ costUsd: 0.00028, cacheHitRate: 0.8 });
  });
});

import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { AIError } from "../../src/ai/index.js";
import { createAIHandlers } from "../../src/effects/ai.js";
import { variant } from "../../src/effects/handler.js";
import { chatReply, serve, type Answer } from "../support/server.js";
import { startAt } from "./setup.js";

async function startHandlers(answer: Answer, signal = new AbortController().signal) {
  const server = await serve(answer);
  const { session, warnings } = startAt(server);
  const handlers = createAIHandlers(session);
  const perform = (name: string, ...args: unknown[]) =>
    handlers[`std/ai.${name}`]({ signal, mode: "fixed" }, ...(args as never[]));
  return { server, handlers, perform, warnings };
}

const message = (fields: object) => ({
  role: "user",
  content: "",
  tool_calls: [],
  tool_call_id: "",
  parts: [],
  ...fields,
});

test("every operation of std/ai has a handler", async () => {
  const source = readFileSync(new URL("../../stdlib/ai.ai", import.meta.url), "utf8");
  const declared = Array.from(
    source.matchAll(/extern func (\w+)/g),
    ([, name]) => `std/ai.${name}`,
  );
  expect(Object.keys((await startHandlers({})).handlers).sort()).toEqual(declared.sort());
});

test("a failure ends the run, or is an `Err` record", async () => {
  const { perform } = await startHandlers({ status: 401, body: "Who?" });
  await expect(perform("call", "Hi")).rejects.toMatchObject({
    code: "AIError",
    message: "AuthFailed: local answered 401: Who?",
    cause: expect.any(AIError),
  });
  expect(await perform("callResult", "Hi")).toStrictEqual(
    variant("Err", {
      code: "AuthFailed",
      message: "local answered 401: Who?",
      retryable: false,
      provider: "local",
      status: 401,
      retry_after_ms: 0,
      raw: "Who?",
    }),
  );
});

test("an abort is not a failure that a script can handle", async () => {
  const { perform } = await startHandlers(chatReply(""), AbortSignal.abort());
  await expect(perform("callResult", "Hi")).rejects.toMatchObject({ code: "Aborted" });
});

test("`call` warns of an answer that was cut off", async () => {
  const json = { choices: [{ message: { content: "Once upon" }, finish_reason: "length" }] };
  const { perform, warnings } = await startHandlers({ json });
  expect(await perform("call", "Hi")).toBe("Once upon");
  expect(warnings).toEqual([expect.stringContaining("`length`")]);
});

test("`step` converts messages, tools and parts in both directions", async () => {
  const { perform, server } = await startHandlers({
    headers: { "x-request-id": "req_1" },
    json: {
      model: "m-2",
      choices: [{ message: { content: "A cat", reasoning: "Whiskers" } }],
      usage: { prompt_tokens: 7, completion_tokens: 2, cost: 0.5 },
    },
  });
  const image = variant("Image", {
    url: "",
    base64: "AA==",
    mime_type: "image/png",
    name: "",
    state: null,
  });
  const tool = { name: "now", description: "", parameters: "" };
  expect(await perform("step", "", [message({ parts: [image] })], [tool])).toStrictEqual(
    variant("Ok", {
      message: {
        role: "assistant",
        content: "A cat",
        tool_calls: [],
        parts: [variant("Reasoning", { text: "Whiskers" })],
      },
      tool_calls: [],
      finish_reason: "stop",
      input_tokens: 7,
      output_tokens: 2,
      cache_read_input_tokens: 0,
      cache_creation_input_tokens: 0,
      reasoning_tokens: 0,
      cost_usd: 0.5,
      provider: "local",
      model: "m-2",
      request_id: "req_1",
      attempts: [{ provider: "local", model: "m", duration_ms: expect.any(Number), error: null }],
    }),
  );
  const { messages, tools } = server.requests[0].json;
  expect(messages[0].content).toEqual([
    { type: "image_url", image_url: { url: "data:image/png;base64,AA==" } },
  ]);
  expect(tools[0].function.parameters).toEqual({ type: "object", properties: {} });
});

test("a tool's schema that is not JSON is an `Err` that names the tool", async () => {
  const { perform } = await startHandlers(chatReply(""));
  const tool = { name: "now", description: "", parameters: "{" };
  expect(await perform("step", "", [message({})], [tool])).toMatchObject(
    variant("Err", { code: "SchemaValidation", message: expect.stringContaining("`now`") }),
  );
});

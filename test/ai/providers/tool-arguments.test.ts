import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parseJson } from "../../../src/data/json/read.js";
import { writeJson } from "../../../src/data/json/write.js";
import { serve } from "../../helpers/server.js";
import { failureOf, WEATHER } from "../setup.js";
import { OLLAMA, ollamaLine, response, RESPONSES, says } from "./wire-fixtures.js";
import { streamingAt, turnOf, USER } from "./wire-fixtures.js";

const ARGUMENTS = '{"id":9007199254740993,"all":[-12345678901234567890123,1.5]}';
const call = { name: "weather", arguments: "?" };

describe("integers past 2^53", () => {
  const replies = {
    anthropic_messages: {
      content: [{ type: "tool_use", id: "a", name: "weather", input: "?" }],
      stop_reason: "tool_use",
    },
    gemini: {
      candidates: [
        {
          content: { parts: [{ functionCall: { name: "weather", args: "?" } }] },
          finishReason: "STOP",
        },
      ],
    },
    ollama_chat: ollamaLine({ tool_calls: [{ function: call }] }, true),
    openai_chat: { choices: [{ message: { tool_calls: [{ id: "a", function: call }] } }] },
  };

  test.each(Object.keys(replies))("come from %s exactly, and go back so", async (shape) => {
    const server = await serve({ body: JSON.stringify(replies[shape]).replace('"?"', ARGUMENTS) });
    const { ask, stream } = streamingAt(server, { requestShape: shape as keyof typeof replies });
    const reply = await ask({ tools: [WEATHER] });
    expect(reply.toolCalls[0].arguments).toBe(ARGUMENTS);

    const result = { role: "tool", toolCallId: reply.toolCalls[0].id, content: "ok" } as const;
    const next = await stream({ tools: [WEATHER], messages: [USER, turnOf(reply), result] });
    expect(next.toolCalls[0].arguments).toBe(ARGUMENTS);
    expect(server.requests[1].body.replaceAll("\\", "")).toContain(ARGUMENTS);
  });

  test("survive beside any other JSON, and in a string are only text", () => {
    const property = fc.property(fc.jsonValue(), fc.bigInt(), fc.string(), (json, big, text) => {
      const quoted = JSON.stringify(`${text}":${big}\\`);
      const written = `[${quoted},${big},${JSON.stringify(json)},{"__proto__":${big}}]`;
      expect(writeJson(parseJson(written))).toBe(written);
    });
    fc.assert(property, { seed: 1 });
  });
});

test("results are sent in the order of their calls", async () => {
  const server = await serve({ json: ollamaLine({ content: "Done" }, true) });
  const toolCalls = ["a", "b"].map((id) => ({ id, name: "weather", arguments: "{}" }));
  const results = ["b", "a"].map((id) => ({ role: "tool", toolCallId: id, content: id }) as const);
  const messages = [USER, { role: "assistant", content: "", toolCalls } as const, ...results];
  await streamingAt(server, OLLAMA).ask({ messages });
  expect(server.requests[0].json.messages.slice(2)).toMatchObject([
    { content: "a" },
    { content: "b" },
  ]);
});

test("Responses enforces just the tools whose schemas fit strict mode", async () => {
  const server = await serve({ json: response(says("Hi")) });
  const open = { type: "object", properties: { city: { type: "string" } } };
  const closed = { ...open, required: ["city"], additionalProperties: false };
  const tools = [open, closed].map((parameters, at) => ({
    ...WEATHER,
    name: `t${at}`,
    parameters,
  }));
  await streamingAt(server, RESPONSES).ask({ tools });
  expect(server.requests[0].json.tools).toMatchObject([
    { strict: false, parameters: open },
    { strict: true, parameters: closed },
  ]);
});

test.each([
  "openai_chat",
  "openai_responses",
  "anthropic_messages",
  "gemini",
  "ollama_chat",
] as const)(
  "%s is not sent an invented tool's name that providers refuse",
  async (requestShape) => {
    const server = await serve({ status: 500, json: {} });
    const names = ["multi_tool_use.parallel", "x".repeat(70), "maps.find"];
    const toolCalls = names.map((name, index) => ({ id: `c${index}`, name, arguments: "{}" }));
    const results = toolCalls.map(
      ({ id }) => ({ role: "tool", toolCallId: id, content: "no" }) as const,
    );
    const messages = [USER, turnOf({ text: "", toolCalls, parts: [] }), ...results];
    const { ask } = streamingAt(server, { requestShape });
    await failureOf(ask({ messages, tools: [{ ...WEATHER, name: "maps.find" }] }));
    const sent = server.requests[0].body.match(/(?<=name":")[^"]*/g);
    expect(new Set(sent)).toEqual(
      new Set(["multi_tool_use_parallel", "x".repeat(64), "maps.find"]),
    );
  },
);

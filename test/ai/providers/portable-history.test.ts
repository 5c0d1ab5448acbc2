import { expect, test } from "vitest";
import type { ProviderConfig } from "../../../src/ai/index.js";
import { serve } from "../../helpers/server.js";
import { declared, start, WEATHER } from "../setup.js";
import { ollamaLine, response, turnOf, USER } from "./wire-fixtures.js";

const STATE = "only-for-its-issuer";
const ID = `functions.weather:${"0".repeat(40)}`;
const [name, city] = ["weather", { city: "Oslo" }];
const text = JSON.stringify(city);

/** A turn of two calls with reasoning state, and how to find calls and results in a request. */
const SHAPES = {
  openai_chat: {
    reply: {
      choices: [
        {
          message: {
            reasoning_content: STATE,
            tool_calls: [ID, ""].map((id) => ({ id, function: { name, arguments: text } })),
          },
        },
      ],
    },
    calls: ({ messages }) => messages[1].tool_calls.map(({ id }) => id),
    results: ({ messages }) => messages.slice(2).map((each) => each.tool_call_id),
    valid: /^.{1,40}$/,
  },
  openai_responses: {
    reply: response(
      { type: "reasoning", id: "rs_1", summary: [], encrypted_content: STATE },
      ...["a", "b"].map((id) => ({ type: "function_call", call_id: id, name, arguments: text })),
    ),
    calls: ({ input }) =>
      input.filter(({ type }) => type === "function_call").map((each) => each.call_id),
    results: ({ input }) => input.slice(-2).map((each) => each.call_id),
    valid: /^.{1,40}$/,
  },
  anthropic_messages: {
    reply: {
      type: "message",
      stop_reason: "tool_use",
      content: [
        { type: "thinking", thinking: "Hm", signature: STATE },
        ...["toolu_1", "toolu_2"].map((id) => ({ type: "tool_use", id, name, input: city })),
      ],
    },
    calls: ({ messages }) => messages[1].content.flatMap(({ id }) => id ?? []),
    results: ({ messages }) => messages[2].content.map((each) => each.tool_use_id),
    valid: /^[\w-]+$/,
  },
  gemini: {
    reply: {
      candidates: [
        {
          finishReason: "STOP",
          content: {
            parts: [
              { functionCall: { name, args: city }, thoughtSignature: STATE },
              { functionCall: { name, args: city } },
            ],
          },
        },
      ],
    },
    calls: ({ contents }) => contents[1].parts.map((each) => each.functionCall.name),
    results: ({ contents }) => contents[2].parts.map((each) => each.functionResponse.name),
    valid: /^weather$/,
  },
  ollama_chat: {
    reply: ollamaLine(
      { thinking: STATE, tool_calls: Array(2).fill({ function: { name, arguments: city } }) },
      true,
    ),
    calls: ({ messages }) => messages[1].tool_calls.map((each) => each.function.name),
    results: ({ messages }) => messages.slice(2).map((each) => each.tool_name),
    valid: /^weather$/,
  },
};

const NAMES = Object.keys(SHAPES) as ProviderConfig["requestShape"][];

test.each(NAMES.flatMap((from) => NAMES.map((to) => [from, to])))(
  "a tool loop begun on %s goes on on %s",
  async (from, to) => {
    const server = await serve({ json: SHAPES[from].reply }, { json: SHAPES[to].reply });
    const providers = NAMES.map((shape) =>
      declared(server.url, { name: `my_${shape}`, requestShape: shape }),
    );
    const { ask } = start({ config: { providers } });
    const first = await ask({ model: `my_${from}/m`, tools: [WEATHER] });
    const results = first.toolCalls.map(
      ({ id }) => ({ role: "tool", toolCallId: id, content: "Rain" }) as const,
    );
    await ask({
      model: `my_${to}/m`,
      tools: [WEATHER],
      messages: [USER, turnOf(first), ...results],
    });

    const { json, body } = server.requests[1];
    const { calls, results: answered, valid } = SHAPES[to];
    expect(calls(json)).toEqual(Array(2).fill(expect.stringMatching(valid)));
    expect(answered(json)).toEqual(calls(json));
    expect(body.includes(STATE)).toBe(from === to);
  },
);

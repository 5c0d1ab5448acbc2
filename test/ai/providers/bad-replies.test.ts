import { expect, test } from "vitest";
import { serve } from "../../helpers/server.js";
import { failureOf } from "../setup.js";
import { ollamaLine, response, streamingAt } from "./wire-fixtures.js";

const text = { words: "Hi" };

test.each([
  ["openai_chat", { choices: [{ message: { content: [{ type: "text", text }] } }] }],
  ["openai_responses", response({ type: "message", content: [{ type: "output_text", text }] })],
  ["anthropic_messages", { content: [{ type: "text", text }], stop_reason: "end_turn" }],
  ["gemini", { candidates: [{ content: { parts: [{ text }] }, finishReason: "STOP" }] }],
  ["ollama_chat", ollamaLine({ content: text }, true)],
] as const)(
  "text of the wrong type from %s is not taken for silence",
  async (requestShape, json) => {
    const { ask, stream } = streamingAt(await serve({ json }), { requestShape });
    for (const send of [ask, stream]) {
      expect(await failureOf(send())).toMatchObject({
        code: "ProtocolError",
        raw: expect.stringContaining("words"),
      });
    }
  },
);

test.each([
  [{ status: 204 }, "ProtocolError"],
  [{ status: 429, headers: { "content-encoding": "gzip" }, body: "not gzip" }, "RateLimit"],
  [{ status: 503, headers: { "content-encoding": "unheard-of" }, body: "x" }, "Internal"],
])("%j is %s", async (answer, code) => {
  expect((await failureOf(streamingAt(await serve(answer)).ask())).code).toBe(code);
});

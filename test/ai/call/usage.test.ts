import { describe, expect, test } from "vitest";
import { events, SSE } from "../providers/wire-fixtures.js";
import { aifx } from "../../helpers/cli.js";
import { runScript } from "../../helpers/run-script.js";
import { serve } from "../../helpers/server.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";
import { PROTOCOLS, streamed } from "./billing-server.js";
import { clientWith, declare, failureOf, fake } from "../routing/setup.js";

/** A thousandth of a dollar for a token of input, and a hundredth for one of output. */
const cost = { input_per_1m_usd: 1000, output_per_1m_usd: 10_000 };
const chat = (usage?: object) => ({ json: PROTOCOLS.openai_chat.body(usage) });

async function answering(answer, more = {}, options = {}) {
  const server = await serve(answer);
  const tables = { ai_provider: [declare("a", server.url, { cost, ...more })] };
  return (await clientWith({}, tables)).begin(options);
}

describe("usage that adds up", () => {
  test.each([
    ["a total above its parts", { completion_tokens: 40, total_tokens: 950 }, [10, 940]],
    ["a total alone", { total_tokens: 50 }, [10, 40]],
    ["a total below its parts", { completion_tokens: 40, total_tokens: 12 }, [10, 40]],
    [
      "cached input beside the rest",
      { completion_tokens: 5, cached_tokens: 100, total_tokens: 115 },
      [110, 5],
    ],
    [
      "reasoning beside the rest",
      { completion_tokens: 5, reasoning_tokens: 100, total_tokens: 115 },
      [10, 105],
    ],
  ])("%s", async (_name, counts, [inputTokens, outputTokens]) => {
    const { ask, session } = await answering(chat({ prompt_tokens: 10, ...counts }));
    await ask();
    expect(session.usage).toMatchObject({ inputTokens, outputTokens, unpricedCalls: 0 });
    expect(session.usage.uncountedCalls).toBeUndefined();
  });

  test("a cost of zero is believed only of a model that has no prices", async () => {
    const answer = chat({ prompt_tokens: 10, completion_tokens: 5, cost: 0 });
    expect((await (await answering(answer)).ask()).costUsd).toBe(0.06);
    expect((await (await answering(answer, { cost: undefined })).ask()).costUsd).toBe(0);
  });

  test("a declared provider's counts are found outside its shape's form", async () => {
    const answer = { json: { said: "Hello", usage: { prompt_tokens: 10, completion_tokens: 5 } } };
    const { ask } = await answering(answer, { request_shape: "gemini", response_path: "$.said" });
    expect((await ask()).costUsd).toBe(0.06);
  });
});

describe("usage that doesn't", () => {
  const limited = { limits: { costUsd: 10, tokens: 1000 }, maxTokens: 100 };

  test.each([
    {},
    { completion_tokens: -5 },
    { completion_tokens: 0 },
    { completion_tokens: 5, reasoning_tokens: 50 },
    { completion_tokens: 5, total_tokens: "950" },
    { completion_tokens: 5, cached_tokens: 11 },
    { completion_tokens: 5, cache_creation_input_tokens: -1 },
  ])("%j keeps what a missing usage does, and is marked", async (counts) => {
    const answer = chat({ prompt_tokens: 10, ...counts });
    const { ask, session, events } = await answering(answer, {}, limited);
    expect((await ask()).costUsd).toBeUndefined();
    const { inputTokens, outputTokens, keptTokens, ...rest } = session.usage;
    expect(rest).toMatchObject({ costUsd: 0, keptUsd: 1.026, unpricedCalls: 1, uncountedCalls: 1 });
    expect([inputTokens, inputTokens + outputTokens + keptTokens!]).toEqual([10, 126]);
    expect(events.at(-1)).toMatchObject({ type: "ai.end", usage: undefined, costUsd: undefined });
  });

  test("input beyond the reservation is kept too", async () => {
    const { ask, session } = await answering(chat({ prompt_tokens: 500 }), {}, limited);
    await ask();
    expect(session.usage.keptUsd).toBe(1.5);
  });

  test("a host's partial usage is doubted, unless the missing part is free", async () => {
    const generate = () => ({ text: "Hello", usage: { inputTokens: 10 } });
    const a = fake({ cost: { inputPer1mUsd: 1000, outputPer1mUsd: 1 }, generate });
    const b = fake({ cost: { inputPer1mUsd: 1000 }, generate });
    const { ask } = (await clientWith({ a, b })).begin();
    expect([(await ask()).costUsd, (await ask({ model: "b/m" })).costUsd]).toEqual([
      undefined,
      0.01,
    ]);
  });

  test.each([
    [{ total_tokens: 7 }, 0.007],
    [{ prompt_tokens: 2, total_tokens: 7 }, 0.007],
    [{ prompt_tokens: 0, total_tokens: 0 }, undefined],
  ])("embeddings with %j", async (usage, costUsd) => {
    const answer = { json: { data: [{ embedding: [1] }], usage } };
    const { ask } = await answering(answer, { embeddings: {} });
    const request = { messages: [], embed: { texts: ["a"] } };
    expect((await ask(request, { mode: "fixed" })).costUsd).toBe(costUsd);
  });

  test.each([
    [{ input_tokens: 10, output_tokens: 100 }, 1.01],
    [{ input_tokens: 10, output_tokens: 0 }, undefined],
  ])("a picture with %j", async (usage, costUsd) => {
    const { ask } = await answering({ json: { data: [{ b64_json: "AAAA" }], usage } });
    expect((await ask({ image: {} })).costUsd).toBe(costUsd);
  });
});

describe("a request that fails", () => {
  test("Gemini's malformed call is counted as far as it is known", async () => {
    const json = PROTOCOLS.gemini.failure({ promptTokenCount: 77, totalTokenCount: 77 });
    const { ask, session } = await answering({ json }, { request_shape: "gemini" });
    await failureOf(ask());
    expect(session.usage).toMatchObject({ inputTokens: 77, costUsd: 0.077, unpricedCalls: 1 });
  });

  test("a refusal is charged only what it reports", async () => {
    const json = PROTOCOLS.openai_chat.failure({ prompt_tokens: 10, completion_tokens: 0 });
    for (const [answer, costUsd] of [
      [{ status: 400, json }, 0.01],
      [{ status: 400 }, 0],
    ]) {
      const { ask, session } = await answering(answer);
      await failureOf(ask());
      expect(session.usage).toMatchObject({ calls: 1, costUsd, unpricedCalls: 0 });
    }
  });

  test("a stream that breaks off has used more than its running total", async () => {
    const [first] = PROTOCOLS.openai_chat.stream({ prompt_tokens: 10, completion_tokens: 1 });
    const { ask, session } = await answering(streamed("openai_chat", [first]));
    await failureOf(ask({}, { onChunk() {} }));
    expect(session.usage).toMatchObject({ inputTokens: 10, unpricedCalls: 1, uncountedCalls: 1 });
  });

  test("a stream that is cancelled is marked as unknown, with no limit set", async () => {
    const { ask, session } = await answering((_request, response) => {
      response.writeHead(200, SSE).write(events(PROTOCOLS.openai_chat.stream()[0]));
    });
    const controller = new AbortController();
    const call = { signal: controller.signal, onChunk: () => controller.abort("enough") };
    await expect(ask({}, call)).rejects.toBe("enough");
    expect(session.usage).toMatchObject({ costUsd: 0, unpricedCalls: 1, uncountedCalls: 1 });
  });
});

describe("what is unknown is shown so", () => {
  const SCRIPT = `
    import std/ai (step, user)
    func ask() -> string ! {AI} = match step("a/m", [user("Hi")], []) {
      Ok(turn) => "\${turn.usage_unknown} \${show(turn.cost_usd)}",
      Err(error) => error.code
    }
    export func main() -> [string] ! {AI} = [ask(), ask()]`;
  const whole = chat({ prompt_tokens: 10, completion_tokens: 5 });

  test("to a script", async () => {
    const server = await serve(whole, chat({ prompt_tokens: 10 }));
    const manifest = { ai_provider: [declare("a", server.url, { cost })] };
    const { value } = await runScript(SCRIPT, {}, { manifest });
    expect(value).toEqual(["false Some(0.06)", "true None"]);
  });

  test.each([
    [[whole, chat()], /total +2 +at least 10 +0 \(0%\) +at least 5 +\$0\.06 \+ 1 unknown/],
    [[chat()], /total +2 +unknown +unknown +unknown +unknown/],
  ])("by the command (%#)", async (answers, row) => {
    const server = await serve(...answers);
    const keys = Object.entries(declare("a", server.url)).filter(([key]) => key !== "auth");
    const manifest = [
      "[[ai_provider]]",
      ...keys.map(([key, value]) => `${key} = ${JSON.stringify(value)}`),
      'auth = { type = "none" }',
      "cost = { input_per_1m_usd = 1000, output_per_1m_usd = 10000 }",
    ].join("\n");
    const cwd = temporaryFolder({ "main.ai": SCRIPT, "aifx.toml": manifest });
    expect((await aifx(["run", "main.ai", "--usage"], { cwd })).stderr).toMatch(row);
  });
});

import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { createRuntime } from "../../../src/index.js";
import { aifx } from "../../helpers/cli.js";
import { chatReply, serve, type Responder } from "../../helpers/server.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";
import { compile, err, mainOf, manifestFor, ok } from "./run.js";

const events = (...each: object[]) =>
  each.map((one) => `data: ${JSON.stringify(one)}\n\n`).join("");
const delta = (content: string) => ({ choices: [{ delta: { content } }] });
const SSE = { "content-type": "text/event-stream" };

const streaming = (onText: string) => `
  import std/io (exit)
  export func main() -> Result[StepResult, AIError] ! {AI @limit=1, IO} =
    stepWithStream("", [user("Hi")], [], [{position: "last_user"}], \\chunk. match chunk {
      ContentDelta(text) => ${onText},
      ThinkingDelta(_) => (),
      Usage(usage) => print(show(usage.output_tokens))
    })`;

const STREAMS = {
  openai_chat: events(delta("He"), delta("llo"), {
    choices: [{ delta: {}, finish_reason: "stop" }],
    usage: { prompt_tokens: 1, completion_tokens: 2 },
  }),
  anthropic_messages: events(
    {
      type: "message_start",
      message: { role: "assistant", content: [], usage: { input_tokens: 1 } },
    },
    { type: "content_block_start", index: 0, content_block: { type: "text", text: "" } },
    { type: "content_block_delta", index: 0, delta: { type: "text_delta", text: "He" } },
    { type: "content_block_delta", index: 0, delta: { type: "text_delta", text: "llo" } },
    { type: "content_block_stop", index: 0 },
    { type: "message_delta", delta: { stop_reason: "end_turn" }, usage: { output_tokens: 2 } },
    { type: "message_stop" },
  ),
  gemini: events(
    { candidates: [{ content: { parts: [{ text: "He" }] } }] },
    {
      candidates: [{ content: { parts: [{ text: "llo" }] }, finishReason: "STOP" }],
      usageMetadata: { promptTokenCount: 1, candidatesTokenCount: 2 },
    },
  ),
};

test.each(Object.entries(STREAMS))("one script streams from %s", async (request_shape, body) => {
  const server = await serve({ headers: SSE, body });
  const { run, printed } = await compile(
    streaming("print(text)"),
    manifestFor(server, { request_shape }),
  );
  expect((await run()).value).toMatchObject(ok({ message: { content: "Hello" } }));
  expect(printed).toEqual(["He", "llo", "2"]);
});

describe("a stream that never ends has its socket closed", () => {
  async function start(onText: string, provider: object = {}) {
    let closed: Promise<unknown> | undefined;
    const hanging: Responder = (_, response) => {
      closed = once(response, "close");
      response.writeHead(200, SSE).write(events(delta("a")));
    };
    const script = await compile(streaming(onText), manifestFor(await serve(hanging), provider));
    return { ...script, closed: () => expect(closed).resolves.toBeDefined() };
  }

  test("by `exit`", async () => {
    const { run, closed } = await start("exit(0)");
    expect((await run()).value).toBeUndefined();
    await closed();
  });

  test("by an abort", async () => {
    const { run, closed } = await start("print(text)");
    const controller = new AbortController();
    const running = run({ signal: controller.signal, stdout: () => controller.abort() });
    await expect(running).rejects.toMatchObject({ code: "Aborted" });
    await closed();
  });

  test("by the provider's timeout", async () => {
    const { run, closed } = await start("()", { timeout_ms: 2000 });
    expect((await run()).value).toMatchObject(err({ code: "Timeout" }));
    await closed();
  });
});

test.each([
  ["openai/gpt-image-1", "OPENAI", { data: [{ b64_json: "aGk=" }] }],
  [
    "gemini/gemini-2.5-flash-image",
    "GEMINI",
    {
      candidates: [
        {
          content: { parts: [{ inlineData: { mimeType: "image/png", data: "aGk=" } }] },
          finishReason: "STOP",
        },
      ],
    },
  ],
])("`callImage` on %s", async (model, vendor, json) => {
  const server = await serve({ json });
  const cwd = temporaryFolder({
    "main.ai": `import std/ai (callImage)\nexport func main() -> string ! {AI, FS} = callImage("A cat", "cat.png", "{}")`,
  });
  const env = {
    [`${vendor}_BASE_URL`]: `${server.url}/v1`,
    [`${vendor}_API_KEY`]: "key-for-this-test",
  };
  const result = await aifx(["run", "main.ai", "--ai", model, "--caps", "AI,FS"], { cwd, env });
  expect(result).toEqual({ code: 0, stdout: "cat.png\n", stderr: "" });
  expect(readFileSync(join(cwd, "cat.png"), "utf8")).toBe("hi");
  expect(server.requests[0].body).toContain("A cat");
});

test("a manifest overrides the quirks of a built-in provider", async () => {
  const server = await serve(chatReply("Hello"));
  const { run } = await compile(mainOf(`call("Hi")`, "string"), {
    env: { LMSTUDIO_BASE_URL: server.url },
    manifest: { ai: { quirks: { lmstudio: { seed_field: "random_seed" } } } },
  });
  await run({ ai: { model: "lmstudio/m", seed: 4 } });
  expect(server.requests[0].json.random_seed).toBe(4);
});

describe("a token function", () => {
  test("is asked before every attempt, and its token stays out of errors", async () => {
    const server = await serve(
      { status: 503, headers: { "retry-after-ms": "1" } },
      ({ headers }) => ({
        status: 401,
        body: `bad ${headers.authorization}`,
      }),
    );
    let count = 0;
    const { run } = await compile(mainOf(`step("", [user("Hi")], [])`), {
      ...manifestFor(server, { auth: { type: "bearer", env: "UNSET_KEY" } }),
      tokens: { local: async () => `fresh-oauth-token-${++count}` },
    });
    const { value } = await run({ ai: { retries: 1 } });
    expect(server.requests.map(({ headers }) => headers.authorization)).toEqual([
      "Bearer fresh-oauth-token-1",
      "Bearer fresh-oauth-token-2",
    ]);
    expect(value).toMatchObject(err({ code: "AuthFailed" }));
    expect(JSON.stringify(value)).not.toContain("fresh-oauth");
  });

  test.each([
    [{ opnai: () => "" }, "did you mean `openai`?"],
    [{ stub: () => "" }, "`tokens.stub`"],
    [{ openai: "token" as never }, "`tokens.openai` must be a function"],
  ])("%o is refused", async (tokens, words) => {
    await expect(createRuntime({ env: {}, tokens })).rejects.toThrow(words);
  });
});

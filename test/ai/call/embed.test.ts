import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { aifx, ROOT } from "../../helpers/cli.js";
import { runScript } from "../../helpers/run-script.js";
import { serve, type Received } from "../../helpers/server.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";

const script = (effect = "AI") => `import std/ai (AIError)
import std/ai/embed (embedWith)
export func main(model: string, texts: [string], dimensions: int) -> Result[[[float]], AIError] ! {${effect}} =
  embedWith(model, texts, {dimensions: dimensions})`;

const KEY = "key-for-this-test-only";
const numbered = (count: number) => Array.from({ length: count }, (_, index) => String(index));
const vectorOf = (text: string) => [Number(text), 0.5];
const entries = (...vectors: unknown[]) => ({
  json: { data: vectors.map((embedding, index) => ({ index, embedding })) },
});

const openai = ({ json }: Received) => ({
  json: {
    data: json.input.map((text, index) => ({ index, embedding: vectorOf(text) })).reverse(),
    usage: { prompt_tokens: json.input.length },
  },
});

async function embed(url, model, texts, { dimensions = 0, effect = "AI", ...options } = {}) {
  const env = {
    ...Object.fromEntries(
      ["OPENAI", "GEMINI", "ANTHROPIC"].flatMap((name) => [
        [`${name}_BASE_URL`, `${url}/v1`],
        [`${name}_API_KEY`, KEY],
      ]),
    ),
    OLLAMA_HOST: url,
  };
  const args = [model, texts, dimensions];
  const { value, usage, warnings } = await runScript(script(effect), { args, ...options }, { env });
  const { tag, values } = value as { tag: string; values: unknown[] };
  return { [tag === "Ok" ? "vectors" : "error"]: values[0], usage, warnings };
}

describe("protocols", () => {
  test("OpenAI: batches keep their order, and the run's prompt and samplers stay out", async () => {
    const server = await serve(openai);
    const texts = numbered(2100);
    const ai = { system: "Be brief.", temperature: 0.5, maxTokens: 9 };
    const result = await embed(server.url, "text-embedding-3-small", texts, { dimensions: 2, ai });
    expect(result).toMatchObject({ usage: { calls: 5, inputTokens: 2100 }, warnings: [] });
    expect(result.vectors).toEqual(texts.map(vectorOf));
    expect(server.requests[0].url).toBe("/v1/embeddings");
    expect(server.requests[0].json).toEqual({
      model: "text-embedding-3-small",
      input: numbered(512),
      dimensions: 2,
    });
  });

  test("Gemini", async () => {
    const server = await serve(({ json }) => ({
      json: {
        embeddings: json.requests.map((each) => ({ values: vectorOf(each.content.parts[0].text) })),
      },
    }));
    const texts = [...numbered(100), "0".repeat(3000)];
    const { vectors } = await embed(server.url, "gemini-embedding-001", texts, { dimensions: 2 });
    expect(vectors).toEqual(texts.map(vectorOf));
    const [first, second] = server.requests;
    expect(first.url).toBe("/v1/models/gemini-embedding-001:batchEmbedContents");
    expect(first.json.requests[0]).toEqual({
      model: "models/gemini-embedding-001",
      content: { parts: [{ text: "0" }] },
      outputDimensionality: 2,
    });
    expect(second.json.requests).toMatchObject([{ embedContentConfig: { autoTruncate: false } }]);
  });

  test("Ollama", async () => {
    const server = await serve({ json: { embeddings: [[1, 2]], prompt_eval_count: 3 } });
    const result = await embed(server.url, "ollama/small", ["a"]);
    expect(result).toMatchObject({ vectors: [[1, 2]], usage: { inputTokens: 3 } });
    expect(server.requests[0].url).toBe("/api/embed");
    expect(server.requests[0].json).toEqual({ model: "small", input: ["a"], truncate: false });
  });

  test("Gemini's endpoint is the folder that a relative one starts from", async () => {
    const server = await serve({ json: { embeddings: [{ values: [1] }] } });
    const provider = {
      schema_version: 1,
      name: "acme",
      endpoint: `${server.url}/v1beta`,
      request_shape: "gemini",
      auth: { type: "none" },
      embeddings: { endpoint: "models/{{model}}:batchEmbedContents" },
    };
    await runScript(
      script(),
      { args: ["acme/m", ["a"], 0] },
      { manifest: { ai_provider: [provider] } },
    );
    expect(server.requests[0].url).toBe("/v1beta/models/m:batchEmbedContents");
  });

  test("a host's provider", async () => {
    const local = {
      embeddings: { maxInputs: 2 },
      embed: ({ texts }) => ({
        embeddings: texts.map((text) => Float32Array.from(vectorOf(text))),
      }),
    };
    const args = ["local", numbered(3), 0];
    expect(await runScript(script(), { args }, { providers: { local } })).toMatchObject({
      value: { values: [numbered(3).map(vectorOf)] },
      usage: { calls: 2 },
    });
  });
});

describe("failures", () => {
  test.each([
    ["anthropic/claude", ["a"], 0, "CapabilityNotSupported", "anthropic makes no embeddings"],
    ["openai/m", [...numbered(600), ""], 0, "ProtocolError", "text 601 is empty"],
    ["openai/m", ["a"], -1, "ProtocolError", "`dimensions` must be"],
    ["gemini-embedding-001", ["a", "word ".repeat(3000)], 0, "ContextLength", "text 2 has about"],
    ["gemini-embedding-001", ["語".repeat(2500)], 0, "ContextLength", "about 2500 tokens"],
    ["gemini-embedding-001", ["1,2;".repeat(1500)], 0, "ContextLength", "about 3000 tokens"],
  ])("%s is refused unsent (%#)", async (model, texts, dimensions, code, words) => {
    const server = await serve(openai);
    const { error } = await embed(server.url, model, texts, { dimensions });
    expect(error).toMatchObject({ code, message: expect.stringContaining(words) });
    expect(server.requests).toEqual([]);
  });

  test.each([
    [entries([1]), "1 vector for 2 texts"],
    [entries([1], [1, 2]), "both 1 and 2"],
    [entries([1], [null]), "finite numbers"],
    [entries([1], "AAAA"), "finite numbers"],
    [{ json: { data: [0, 0].map((index) => ({ index, embedding: [1] })) } }, "index 1"],
    [{ json: {} }, "holds no embeddings"],
    [{ status: 404, json: { detail: "Not Found" } }, "/v1/embeddings failed"],
  ])("a bad reply (%#)", async (answer, words) => {
    const { error } = await embed((await serve(answer)).url, "openai/m", ["a", "b"]);
    expect(error).toMatchObject({ code: "ProtocolError", message: expect.stringContaining(words) });
  });

  test("`dimensions` that are ignored", async () => {
    const { error } = await embed((await serve(openai)).url, "openai/m", ["1"], { dimensions: 3 });
    expect(error.code).toBe("CapabilityNotSupported");
  });

  test.each([
    ["ollama/m", "the input length exceeds the context length"],
    ["openai/m", "input (600 tokens) is too large to process. increase the physical batch size"],
    ["openai/m", { message: `Invalid 'input[0]': maximum input length is 8192 tokens. ${KEY}` }],
  ])("%s finds a text too long", async (model, error) => {
    const result = await embed((await serve({ status: 400, json: { error } })).url, model, ["a"]);
    expect(result.error.code).toBe("ContextLength");
    expect(JSON.stringify(result)).not.toContain(KEY);
  });
});

describe("the pipeline", () => {
  test("no texts, no request", async () => {
    const server = await serve(openai);
    expect((await embed(server.url, "openai/m", [])).vectors).toEqual([]);
    expect(server.requests).toEqual([]);
  });

  test("only the batch that failed is sent again", async () => {
    const busy = { status: 429, headers: { "retry-after-ms": "1" }, json: {} };
    const server = await serve(openai, busy, openai);
    const events = [];
    const onEvent = (event) => events.push(event.output ?? event.type);
    const { vectors } = await embed(server.url, "openai/m", numbered(513), { onEvent });
    expect(vectors).toHaveLength(513);
    expect(server.requests.map(({ json }) => json.input.length)).toEqual([512, 1, 1]);
    expect(events).toEqual(["embeddings", "ai.end", "embeddings", "ai.retry", "ai.end"]);
  });

  test.each([
    [{ calls: 1 }, 1],
    [{ tokens: 100 }, 0],
  ])("%o", async (limits, sent) => {
    const server = await serve(openai);
    const { error } = await embed(server.url, "openai/m", numbered(513), { limits });
    expect(error.code).toBe("BudgetExhausted");
    expect(server.requests).toHaveLength(sent);
  });

  test("a routeable call doesn't fall back", async () => {
    const server = await serve({ status: 500, json: {} });
    const ai = { retries: 0, routing: { fallback: ["stub"] } };
    const options = { effect: "AI[mode=routeable]", ai };
    expect((await embed(server.url, "openai/m", ["1"], options)).error.code).toBe("Internal");
  });

  test("a journal answers, and replay-only sends nothing", async () => {
    const server = await serve(openai);
    const journal = join(temporaryFolder(), "run.jsonl");
    await embed(server.url, "openai/m", ["1"], { record: journal });
    const replayed = await embed(server.url, "openai/m", ["1"], { replay: journal });
    expect(replayed.vectors).toEqual([[1, 0.5]]);
    const refused = await embed(server.url, "openai/m", ["1"], { effect: "AI[mode=replay-only]" });
    expect(refused.error.code).toBe("ModelNotAllowed");
    expect(server.requests).toHaveLength(1);
  });
});

describe("a manifest", () => {
  const run = (url: string, table: string, model = "acme/m") => {
    const cwd = temporaryFolder({
      "main.ai": `import std/ai/embed (embed)
export func main() -> () ! {IO, AI[mode=routeable]} = println(show(embed("${model}", ["1", "2"])))`,
      "aifx.toml": `[[ai_provider]]
schema_version = 1
name = "acme"
endpoint = "${url}/v1/chat/completions?version=3"
request_shape = "openai_chat"
auth = { type = "none" }
${table}
[[ai_route]]
name = "any"
candidates = ["acme/m"]`,
    });
    return aifx(["run", "main.ai", "--caps", "IO,AI"], { cwd, env: { SERVER: url } });
  };

  test.each([
    ["", "/v1/embeddings?version=3"],
    ['endpoint = "vectors",', "/v1/vectors?version=3"],
    ['endpoint = "./vectors",', "/v1/vectors?version=3"],
    ['endpoint = "../vectors",', "/v1/vectors?version=3"],
    ['endpoint = "/{{model}}/vectors",', "/m/vectors?version=3"],
    ['endpoint = "${SERVER}/vectors",', "/vectors"],
  ])("%s leads to %s", async (endpoint, path) => {
    const server = await serve(openai);
    const { stdout } = await run(server.url, `embeddings = { ${endpoint} max_inputs = 1 }`);
    expect(stdout).toBe("Ok([[1.0, 0.5], [2.0, 0.5]])\n");
    expect(server.requests.map(({ url }) => url)).toEqual([path, path]);
  });

  test.each([
    ["", "acme/m", "CapabilityNotSupported"],
    ["embeddings = {}", "route/any", "would not compare"],
    ['embeddings = { endpoint = "localhost:80/x" }', "acme/m", "must be an http"],
  ])("%s %s: %s", async (table, model, words) => {
    const server = await serve(openai);
    const { stdout, stderr } = await run(server.url, table, model);
    expect(stdout + stderr).toContain(words);
    expect(server.requests).toEqual([]);
  });
});

describe("memory", () => {
  const source = `import std/ai/embed (embed)
import std/list (length, map, range)
import std/result (unwrap)
export func main(count: int) -> int ! {AI} = length(unwrap(embed("stub", map(show, range(0, count)))))`;
  const run = (count: number) => runScript(source, { args: [count], limits: { memoryMb: 2 } });

  test("a number takes 8 bytes", async () => {
    expect((await run(400)).value).toBe(400);
    await expect(run(600)).rejects.toThrow("memory limit");
  });
});

test.each([
  ["How long is the warranty on the motor?", "five years.\n  from library/manual.pdf, page 2\n"],
  ["How long does delivery take to Norway?", "working days.\n  from library/delivery.html\n"],
  ["How do I get a refund?", "30 days.\n  from library/returns.md\n"],
])("the example answers: %s", async (question, ending) => {
  const cwd = join(ROOT, "examples/ask-documents");
  const result = await aifx(["run", "ask.ai", "--caps", "IO,FS,Env,AI", "--", question], { cwd });
  expect(result).toMatchObject({ code: 0, stdout: expect.stringContaining(ending) });
});

// The fixed limits, from both sides, as a host meets them.
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { runScript, testRuntime } from "../helpers/run-script.js";
import { serve } from "../helpers/server.js";
import { temporaryFolder } from "../helpers/temporary-folder.js";

const MB = 2 ** 20;

async function bothSides(
  limit: number,
  attempt: (size: number) => Promise<unknown>,
  refusal: RegExp,
) {
  await attempt(limit);
  await expect(attempt(limit + 1)).rejects.toThrow(refusal);
}

test("a script's size", () =>
  bothSides(
    8 * MB,
    (size) => runScript("func main() = 1 --".padEnd(size, "x")),
    /source size limit/,
  ));

test("a manifest's size", () =>
  bothSides(
    MB,
    (size) =>
      testRuntime({
        manifest: join(temporaryFolder({ "aifx.toml": "#".repeat(size) }), "aifx.toml"),
      }),
    /1 MB/,
  ));

test("nesting in source", () =>
  bothSides(
    500,
    (depth) => runScript(`func main() = ${"(".repeat(depth)}1${")".repeat(depth)}`),
    /limit on nesting/,
  ));

test("nesting in JSON, as text and from the host", async () => {
  const nested = (depth: number) => "[".repeat(depth) + "]".repeat(depth);
  const decoding = "import std/json (decode)\nfunc main(text: string) = show(decode(text))";
  await bothSides(1000, (depth) => runScript(decoding, { args: [nested(depth)] }), /nesting limit/);
  await bothSides(
    1000,
    (depth) => runScript("func main(j: Json) = j", { args: [JSON.parse(nested(depth))] }),
    /nesting limit/,
  );
});

test("calls in progress", () =>
  bothSides(
    1_000_000,
    (calls) =>
      runScript("func main(n: int) -> int = if n == 1 then 1 else 1 + main(n - 1)", {
        args: [calls],
      }),
    /call depth limit/,
  ));

test("the memory of an embedded run", async () => {
  const source = 'import std/string (length, repeat)\nfunc main(n: int) = length(repeat("a", n))';
  expect((await runScript(source, { args: [127 * MB] })).value).toBe(127 * MB);
  await expect(runScript(source, { args: [128 * MB] })).rejects.toThrow("more than 256 MB");
});

const compressed = (body: string) => ({
  headers: { "content-encoding": "gzip", "content-type": "application/json" },
  body: gzipSync(body, { level: 1 }),
});

test("a `Net` reply, after decompression", () =>
  bothSides(
    16 * MB,
    async (size) => {
      const { url, port } = await serve(compressed(" ".repeat(size)));
      const source =
        'import std/net (httpGet)\nfunc main(url: string) ! {Net} = httpGet(url) == ""';
      await runScript(source, { args: [url], allowHosts: [`127.0.0.1:${port}`] });
    },
    /16 MB/,
  ));

test("a provider's reply, after decompression", () =>
  bothSides(
    64 * MB,
    async (size) => {
      const reply = '{"choices": [{"message": {"content": "Hi"}, "finish_reason": "stop"}]}';
      const { url } = await serve(compressed(reply.padEnd(size)));
      const provider = {
        schema_version: 1,
        name: "local",
        endpoint: url,
        request_shape: "openai_chat",
        auth: { type: "none" },
      };
      await runScript(
        'import std/ai (call)\nfunc main() ! {AI} = call("a")',
        { ai: { model: "local/m", retries: 0 } },
        { manifest: { ai_provider: [provider] } },
      );
    },
    /64 MB/,
  ));

test("JSON inside a request that is too deep to send is an error of the call", async () => {
  const { url, requests } = await serve({ json: {} });
  const provider = {
    schema_version: 1,
    name: "local",
    endpoint: url,
    request_shape: "anthropic_messages",
    auth: { type: "none" },
  };
  const source = `import std/ai (step, user)
    func main(text: string) ! {AI} = show(step("local/m", [
      user("a"),
      {role: "assistant", content: "", tool_calls: [{id: "1", name: "f", arguments: text}]},
      {role: "tool", content: "b", tool_call_id: "1"},
    ], [{name: "f", description: "", parameters: ""}]))`;
  const args = [`${'{"a":'.repeat(50_000)}1${"}".repeat(50_000)}`];
  const { value } = await runScript(
    source,
    { args, ai: { retries: 0 } },
    { manifest: { ai_provider: [provider] } },
  );
  expect(value).toMatch(/ProtocolError.*nest/);
  expect(requests).toEqual([]);
});

test("a reply that is too deep to keep names the limit", async () => {
  const summary = "[".repeat(50_000) + "]".repeat(50_000);
  const { url } = await serve({
    headers: { "content-type": "application/json" },
    body: `{"status": "completed", "output": [{"type": "reasoning", "id": "a", "summary": ${summary}}]}`,
  });
  const provider = {
    schema_version: 1,
    name: "local",
    endpoint: url,
    request_shape: "openai_responses",
    auth: { type: "none" },
  };
  const source = 'import std/ai (call)\nfunc main() ! {AI} = call("a")';
  const running = runScript(
    source,
    { ai: { model: "local/m", retries: 0 } },
    { manifest: { ai_provider: [provider] } },
  );
  await expect(running).rejects.toThrow(/ProtocolError.*nesting limit/);
});

test("a long field name counts for each record that leaves the run", async () => {
  const records = (name: string) =>
    runScript(
      `import std/list (map, range)\nfunc main() = map(\\n. {${name}: n}, range(0, 20000))`,
      {
        limits: { memoryMb: 8 },
      },
    );
  await records("short");
  await expect(records("x".repeat(1000))).rejects.toThrow(/memory limit/);
});

test("a journal never spells out a default that is exponentially large", async () => {
  const doubling = Array.from(
    { length: 40 },
    (_, n) => `type T${n + 1} = {a: T${n} = {}, b: T${n} = {}}`,
  );
  const source = `import host/h (take)
    type T0 = {a: int = 1}
    ${doubling.join("\n")}
    type W = {w: Option[T40] = Some({})}
    func main() -> int ! {X} { let w: W = {w: None}; take(w) }`;
  const modules = { "host/h": { take: { type: "(a) -> int ! {X}", call: () => 7 } } };
  const { runtime } = await testRuntime({ modules });
  const program = await runtime.compile({ source });
  const record = join(temporaryFolder(), "run.jsonl");
  expect(await program.run({ caps: ["X"], record })).toMatchObject({ value: 7 });
  expect(await program.run({ caps: ["X"], replay: record })).toMatchObject({ value: 7 });
});

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { CompileError } from "../../../src/index.js";
import { manifestFromData } from "../../../src/manifest/index.js";
import { askingRuntime, declared } from "../../helpers/asking.js";
import { chatReply, serve } from "../../helpers/server.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";

test("a model's block is laid over its provider's, key by key", async () => {
  const server = await serve(chatReply("hi"));
  const { runtime, run, ask, warnings } = await askingRuntime({
    manifest: {
      ai_provider: [
        declared("p", server.url, {
          cost: { input_per_1m_usd: 1, output_per_1m_usd: 2 },
          capabilities: { vision: false, tool_calling: false },
          sampling: { temperature: 0.5, top_p: 0.9 },
        }),
      ],
      ai_model: [
        {
          name: "p/big",
          cost: { output_per_1m_usd: 10 },
          capabilities: { vision: true },
          sampling: { temperature: 0 },
        },
        { name: "p/pinned", sampling_control: false },
      ],
    },
  });
  expect(runtime.models.snapshot().models[0].capabilities).toEqual({
    vision: true,
    tool_calling: false,
  });
  expect((await run("big")).usage.costUsd).toBe(0.00006);
  expect((await run("p/other")).usage.costUsd).toBe(0.00002);
  await ask("p/pinned");
  expect(server.requests.map(({ json }) => [json.temperature, json.top_p])).toEqual([
    [0, 0.9],
    [0.5, 0.9],
    [undefined, undefined],
  ]);
  expect(warnings).toEqual([expect.stringContaining("p/pinned pins its samplers")]);
});

test.each([
  [{ name: "gpt-x" }, "error", "PROVIDER/MODEL"],
  [{ name: "openai/a", context_window: 0 }, "error", "context_window"],
  [{ name: "openai/a", status: "off" }, "error", "status"],
  [{ name: "openai/a", reason: "old" }, "error", "no `status`"],
  [{ name: "google/first" }, "error", "declared twice"],
  [{ name: "p/b" }, "error", "doesn't allow"],
  [{ name: "lmstudio/a", reload: true }, "error", "no `context_window`"],
  [{ name: "ollama/a", reload: true }, "warning", "only `lmstudio`"],
  [{ name: "olama/a" }, "warning", "no provider `olama`"],
])("reports the block %j", async (block, severity, message) => {
  const ai_provider = [declared("p", "http://127.0.0.1", { models: { allowed: ["a"] } })];
  const ai_model = [{ name: "gemini/first" }, block];
  const { diagnostics } = await manifestFromData({ ai_provider, ai_model }, ".");
  expect(diagnostics).toMatchObject([{ severity, message: expect.stringContaining(message) }]);
});

test("an inactive model or provider gets no call, and a flagged one can still be named", async () => {
  const server = await serve(chatReply("hi"));
  const { runtime, ask } = await askingRuntime({
    manifest: {
      ai_provider: [declared("p", server.url)],
      ai_model: [{ name: "p/old", status: "inactive", reason: "too dear" }],
    },
  });
  const { models } = runtime;
  expect(await ask("p/old")).toMatch(/^ModelNotAllowed.*too dear/);
  models.mark("p/old", "active");
  models.mark("p/new", "flagged", "under review");
  expect([await ask("p/old"), await ask("p/new")]).toEqual(["hi", "hi"]);
  expect(models.snapshot().models).toMatchObject([
    { name: "p/old", status: "active" },
    { name: "p/new", status: "flagged", reason: "under review", origin: "unlisted" },
  ]);

  models.mark("p", "inactive", "outage");
  expect(await ask("p/old")).toMatch(/^ModelNotAllowed.*outage/);
  models.unmark("p");
  models.unmark("p/old");
  expect(await ask("p/old")).toMatch(/too dear/);
  expect(server.requests).toHaveLength(2);
  expect(models.snapshot().providers[0]).toMatchObject({
    name: "p",
    status: "active",
    health: { circuit: "closed", errorRate: 0, inFlight: 0 },
  });

  expect(() => models.mark("p", "off" as never)).toThrow("`active`, `flagged` or `inactive`");
  expect(() => models.mark("q/a", "inactive")).toThrow("there is no provider `q`");
  expect(() => models.demote("p/old")).toThrow("is declared");
});

test("a mark holds for every spelling of a model", async () => {
  const server = await serve({ status: 500 });
  const { runtime, ask } = await askingRuntime({ env: { OLLAMA_HOST: server.url } });
  runtime.models.mark("ollama/llama3", "inactive");
  expect(await ask("ollama/Llama3:latest")).toMatch(/^ModelNotAllowed/);
});

test("a run finishes on the configuration that it began with, and the next gets the new one", async () => {
  let release!: () => void;
  const held = new Promise<void>((resolve) => (release = resolve));
  const first = await serve(() => held.then(() => chatReply("old")));
  const second = await serve(chatReply("new"));
  const manifest = (url: string) => ({ ai: { default: "p/m" }, ai_provider: [declared("p", url)] });
  const { runtime } = await askingRuntime({ manifest: manifest(first.url) });
  const program = await runtime.compile({
    source: `import std/ai (call)\nfunc main() ! {AI} = [call("a"), call("b")]`,
  });

  const running = program.run({ caps: ["AI"] });
  await vi.waitFor(() => expect(first.requests).toHaveLength(1), 30_000);
  runtime.models.mark("p/m", "flagged", "kept");
  await runtime.reload(manifest(second.url));
  expect((await program.run({ caps: ["AI"] })).value).toEqual(["new", "new"]);
  release();
  expect((await running).value).toEqual(["old", "old"]);
  expect(runtime.models.snapshot().models).toMatchObject([{ reason: "kept" }]);
  expect(runtime.stats().total.calls).toBe(4);
});

test("a bad manifest leaves the old one in force, and the last of several reloads wins", async () => {
  const folder = temporaryFolder({ "aifx.toml": `[ai]\ndefault = "echo/one"` });
  const path = join(folder, "aifx.toml");
  const providers = { echo: { generate: ({ model }: { model: string }) => ({ text: model }) } };
  const { runtime, ask } = await askingRuntime({ manifest: path, providers });

  writeFileSync(path, `[ai]\ndefault = 2`);
  await expect(runtime.reload()).rejects.toThrow(CompileError);
  await expect(runtime.reload(join(folder, "missing.toml"))).rejects.toThrow(CompileError);
  const clash = { ai_provider: [declared("echo", "http://127.0.0.1")] };
  await expect(runtime.reload(clash)).rejects.toThrow("declared by the host");
  await expect(runtime.reload(3 as never)).rejects.toThrow(TypeError);
  expect(await ask("")).toBe("one");

  writeFileSync(path, `[ai]\ndefault = "echo/two"`);
  await runtime.reload();
  expect(await ask("")).toBe("two");
  await Promise.all([runtime.reload(), runtime.reload({ ai: { default: "echo/three" } })]);
  expect(await ask("")).toBe("three");
  await runtime.close();
  await expect(runtime.reload()).rejects.toThrow("closed");
});

test("a provider that moves loses its inventory", async () => {
  const server = await serve({ json: { data: [{ id: "m" }] } });
  const at = (path: string) => ({ ai_provider: [declared("p", server.url + path)] });
  const { runtime } = await askingRuntime({ manifest: at("") });
  await runtime.models.refresh({ providers: ["p"] });
  await runtime.reload(at(""));
  expect(runtime.models.snapshot().models).toHaveLength(1);
  await runtime.reload(at("/other"));
  expect(runtime.models.snapshot().models).toEqual([]);
});

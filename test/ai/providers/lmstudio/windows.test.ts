import { expect, test } from "vitest";
import { askingRuntime } from "../../../helpers/asking.js";
import { chatReply, serve } from "../../../helpers/server.js";

/** An LM Studio whose one model needs a window of 8,000 for any prompt. */
async function studio(window: number | undefined, block: object = {}, memory = Infinity) {
  const state = { window };
  const server = await serve(({ url, json }) => {
    if (url === "/api/v1/models") {
      const config = { context_length: state.window, flash_attention: true };
      const loaded_instances = state.window ? [{ id: "m", config }] : [];
      return { json: { models: [{ key: "m", max_context_length: 20000, loaded_instances }] } };
    }
    if (url === "/api/v1/models/unload") state.window = undefined;
    else if (url === "/api/v1/models/load") {
      if (json.context_length > memory) return { status: 500, json: { error: "out of memory" } };
      state.window = json.context_length;
    } else if ((state.window ?? 0) >= 8000) return chatReply("hi");
    else return { status: 400, json: { error: "The prompt exceeds the context length" } };
    return { json: {} };
  });
  const runtime = await askingRuntime({
    env: { LMSTUDIO_BASE_URL: `${server.url}/v1` },
    manifest: { ai_model: [{ name: "lmstudio/m", context_window: 16000, reload: true, ...block }] },
  });
  const changes = () =>
    server.requests.filter(({ url }) => /load$/.test(url)).map(({ json }) => json);
  const many = () => Promise.all(Array.from({ length: 10 }, () => runtime.run("lmstudio/m")));
  return { ...runtime, server, state, changes, many };
}

test("a small window is enlarged once, however many calls wait for it", async () => {
  const { many, changes, server, runtime } = await studio(4096);
  const results = await many();
  expect(results.map(({ value, usage }) => [value, usage.calls])).toEqual(
    Array(10).fill(["hi", 1]),
  );
  await runtime.reload();
  await many();
  expect(changes()).toEqual([
    { instance_id: "m" },
    { model: "m", context_length: 16000, flash_attention: true },
  ]);
  expect(server.requests.filter(({ method }) => method === "GET")).toHaveLength(1);
});

test("nothing is reloaded without leave, or without need", async () => {
  const forbidden = await studio(4096, { reload: false });
  expect(await forbidden.ask("lmstudio/m")).toMatch(/^ContextLength/);
  const large = await studio(18000);
  expect(await large.ask("lmstudio/m")).toBe("hi");
  expect([forbidden.changes(), large.changes()]).toEqual([[], []]);
});

test("a model that is not loaded is loaded, with no more than it can hold", async () => {
  const { ask, changes, warnings } = await studio(undefined, { context_window: 50000 });
  expect(await ask("lmstudio/m")).toBe("hi");
  expect(changes()).toEqual([{ model: "m", context_length: 20000 }]);
  expect(warnings).toEqual([expect.stringContaining("can hold only 20000")]);
});

test("a window that has shrunk since is enlarged again, and the retry is counted", async () => {
  const { ask, many, state, changes, runtime } = await studio(16000);
  await ask("lmstudio/m");
  state.window = 4096;
  expect((await many()).map(({ value }) => value)).toEqual(Array(10).fill("hi"));
  expect(changes()).toHaveLength(2);
  expect(runtime.stats().total.usage.calls).toBeGreaterThan(11);
});

test("a prompt that is too long for the full window fails at once", async () => {
  const { run, changes } = await studio(4096, { context_window: 6000 });
  expect(await run("lmstudio/m")).toMatchObject({
    value: expect.stringMatching(/^ContextLength/),
    usage: { calls: 1 },
  });
  expect(changes()).toHaveLength(2);
});

test("a load that fails puts the old window back, and is not tried again", async () => {
  const { ask, state, changes, warnings } = await studio(4096, {}, 10000);
  expect(await ask("lmstudio/m")).toMatch(/^ContextLength/);
  await ask("lmstudio/m");
  expect([state.window, changes().length]).toEqual([4096, 3]);
  expect(warnings[0]).toMatch(/out of memory.*back at 4096/);
});

test("a server without the API is asked once, and still gets its calls", async () => {
  const server = await serve(
    { json: { error: "Unexpected endpoint or method." } },
    chatReply("hi"),
  );
  const { ask, warnings } = await askingRuntime({
    env: { LMSTUDIO_BASE_URL: `${server.url}/v1` },
    manifest: { ai_model: [{ name: "lmstudio/m", context_window: 16000, reload: true }] },
  });
  expect([await ask("lmstudio/m"), await ask("lmstudio/m")]).toEqual(["hi", "hi"]);
  expect(server.requests.map(({ method }) => method)).toEqual(["GET", "POST", "POST"]);
  expect(warnings[0]).toContain("could not be checked");
});

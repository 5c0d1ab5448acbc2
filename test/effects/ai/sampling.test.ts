import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { OPTION_KEYS, SAMPLERS } from "../../../src/ai/model/options.js";
import { aifx } from "../../helpers/cli.js";
import { chatReply, serve } from "../../helpers/server.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";
import { compile, mainOf, manifestFor } from "./run.js";

const sampling = {
  default: { temperature: 0.7 },
  wild: { temperature: 2, top_p: 0.9, top_k: 50, seed: 1 },
};

async function start(fields: string, provider: object = {}) {
  const server = await serve(chatReply("Hello"));
  const source = mainOf(`generate({messages: [user("Hi")], ${fields}})`);
  const script = await compile(source, manifestFor(server, provider, { sampling }));
  const sent = () => ({ ...server.requests.at(-1)!.json, model: undefined, messages: undefined });
  return { ...script, sent };
}

test("each layer overrides the one before, 0 is a value, and the event names the layers", async () => {
  const provider = { sampling: { top_p: 0, top_k: 40, seed: 2 } };
  const { run, sent, events } = await start("seed: Some(0)", provider);
  await run({ ai: { sampling: "wild", topK: 0, seed: 3 } });
  expect(sent()).toEqual({ temperature: 2, top_p: 0, top_k: 0, seed: 0 });
  expect(events[0]).toHaveProperty("sampling", {
    temperature: { value: 2, layer: "profile" },
    topP: { value: 0, layer: "provider" },
    topK: { value: 0, layer: "run" },
    seed: { value: 0, layer: "call" },
  });
});

test("`default` applies when no profile is named, and a call's profile replaces the run's", async () => {
  const plain = await start("");
  await plain.run();
  expect(plain.sent()).toEqual({ temperature: 0.7 });
  const named = await start('sampling: "default"');
  await named.run({ ai: { sampling: "wild" } });
  expect(named.sent()).toEqual({ temperature: 0.7 });
});

test("a model that pins its samplers is sent none", async () => {
  const quirks = { models: [{ match: "m*", pinned_samplers: true }] };
  const { run, sent, warnings } = await start("seed: Some(1)", { quirks });
  await run();
  expect(sent()).toEqual({});
  expect(warnings).toEqual([expect.stringMatching(/pins its samplers.*`temperature`, `seed`/)]);
  await run({ ai: { model: "local/other" } });
  expect(sent()).toEqual({ temperature: 0.7, seed: 1 });
});

test.each([
  [{ sampling: "wlid" }, "no sampling profile `wlid`; did you mean `wild`?"],
  [{ sampling: "constructor" }, "no sampling profile `constructor`"],
  [{ topP: 2 }, "`ai.topP` must be a number from 0 to 1"],
  [{ seed: 0.5 }, "`ai.seed` must be a whole number"],
  [{ temperature: NaN }, "`ai.temperature` must be"],
])("the host's %o is refused", async (ai, words) => {
  await expect((await start("")).run({ ai })).rejects.toMatchObject({
    name: "RunError",
    code: "HostError",
    message: expect.stringContaining(words),
  });
});

describe("on the command line", () => {
  const script = `import std/ai (call)\nexport func main() -> string ! {AI} = call("Hi")`;

  async function runWith(...flags: string[]) {
    const server = await serve(chatReply("Hello"));
    const cwd = temporaryFolder({
      "main.ai": script,
      "aifx.toml": `
        [sampling.wild]
        temperature = 2.0
        top_p = 0.9

        [[ai_provider]]
        schema_version = 1
        name = "local"
        endpoint = "${server.url}"
        request_shape = "openai_chat"
        auth = { type = "none" }`,
    });
    const result = await aifx(["run", "main.ai", "--ai", "local/m", ...flags], { cwd });
    return { ...result, body: server.requests[0]?.json };
  }

  test("flags override the profile", async () => {
    const flags =
      "--sampling wild --temperature 0 --top-k 5 --min-p .1 --repetition-penalty 1.2 --seed -7 --reasoning-effort low";
    expect(await runWith(...flags.split(" "))).toMatchObject({
      code: 0,
      stderr: "",
      body: {
        temperature: 0,
        top_p: 0.9,
        top_k: 5,
        min_p: 0.1,
        repetition_penalty: 1.2,
        seed: -7,
        reasoning_effort: "low",
      },
    });
  });

  test.each([
    ["--sampling", "wlid", "did you mean `wild`?"],
    ["--top-p", "0,9", "a number from 0 to 1"],
  ])("%s %s runs nothing", async (flag, value, words) => {
    const stderr = expect.stringContaining(words);
    expect(await runWith(flag, value)).toEqual({ code: 2, stdout: "", stderr, body: undefined });
  });

  test("a manifest's stub file is found from the manifest's folder", async () => {
    const cwd = temporaryFolder({
      "app/main.ai": script,
      "app/aifx.toml": '[ai]\ndefault = "stub/replies.json"',
      "app/replies.json": '{"version": 1, "replies": [{"text": "Found"}]}',
    });
    expect(await aifx(["run", "app/main.ai"], { cwd })).toMatchObject({
      code: 0,
      stdout: "Found\n",
    });
  });
});

test("a script's `Request` has a field for every option that is declared", () => {
  const source = readFileSync(new URL("../../../stdlib/ai.ai", import.meta.url), "utf8");
  const [record] = /^export type Request = \{[^]*?^\}/m.exec(source)!;
  const keys = [...Object.values(OPTION_KEYS), ...Object.values(SAMPLERS).map(({ key }) => key)];
  expect(keys.filter((key) => !record.includes(`\n  ${key}: `))).toEqual([]);
});

import type { ChildProcess } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { aifx, ROOT } from "../helpers/cli.js";
import { chatReply, serve } from "../helpers/server.js";
import { temporaryFolder } from "../helpers/temporary-folder.js";
import { main } from "./setup.js";

const manifestFor = (url: string) => `
[[ai_provider]]
schema_version = 1
name = "local"
endpoint = "${url}/v1/chat/completions"
request_shape = "openai_chat"
auth = { type = "bearer", env = "LOCAL_KEY" }
`;
const env = { LOCAL_KEY: "the-provider-key" };

test("a killed run leaves no lock, and is resumed and then replayed", async () => {
  let arrive!: () => void;
  const secondCall = new Promise<void>((resolve) => (arrive = resolve));
  const server = await serve(chatReply("one"), () => arrive(), chatReply("two"));
  const source = main("AI, IO", `println(call("a")); call("b")`);
  const cwd = temporaryFolder({ "main.ai": source, "aifx.toml": manifestFor(server.url) });
  const live = ["run", "main.ai", "--ai", "local/m"];

  let child!: ChildProcess;
  const first = aifx([...live, "--record", "j"], { cwd, env, onStart: (each) => (child = each) });
  expect(await Promise.race([secondCall, first])).toBeUndefined();
  expect(await aifx([...live, "--resume", "j"], { cwd, env })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(`is in use by process ${child.pid}`),
  });
  child.kill("SIGKILL");
  await first;

  const whole = { code: 0, stdout: "one\ntwo\n" };
  expect(await aifx([...live, "--resume", "j"], { cwd, env })).toMatchObject(whole);
  expect(await aifx(["run", "main.ai", "--replay", "j"], { cwd })).toMatchObject(whole);
  expect(server.requests.map(({ json }) => json.messages[0].content)).toEqual(["a", "b", "b"]);
  expect(readFileSync(join(cwd, "j"), "utf8")).not.toContain(env.LOCAL_KEY);
  expect(readdirSync(cwd).sort()).toEqual(["aifx.toml", "j", "main.ai"]);

  writeFileSync(join(cwd, "main.ai"), source.replace('"a"', '"z"'));
  expect(await aifx(["run", "main.ai", "--replay", "j"], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('- "a"\n+ "z"'),
  });
});

test("tests are recorded once, and replayed afterwards", async () => {
  const server = await serve(chatReply("green"));
  const cwd = temporaryFolder({
    "aifx.toml": manifestFor(server.url),
    "tea.ai": `import std/ai (call)\ntest "asks" { call("tea") == "green" }\ntest "adds" { 1 + 1 == 2 }`,
  });
  const record = ["test", "--record", "journals", "--ai", "local/m"];
  expect(await aifx(["test", "--replay", "journals"], { cwd })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("the test has no journal"),
  });
  expect((await aifx(record, { cwd, env })).code).toBe(0);
  expect((await aifx(record, { cwd, env })).code).toBe(0);
  expect((await aifx(["test", "..", "--replay", "."], { cwd: join(cwd, "journals") })).code).toBe(
    0,
  );
  expect(server.requests).toHaveLength(1);
  expect(readdirSync(join(cwd, "journals"))).toEqual([expect.stringMatching(/^tea-asks\./)]);
});

test("a test doesn't pass on the answers of another default model", async () => {
  const server = await serve((request) =>
    request.json.model === "down" ? { status: 401, body: "{}" } : chatReply("green"),
  );
  const withDefault = (model) => `${manifestFor(server.url)}\n[ai]\ndefault = "${model}"\n`;
  const cwd = temporaryFolder({
    "aifx.toml": withDefault("local/a"),
    "tea.ai": `import std/ai (call, generate, user)
      test "asks" { call("tea") == "green" }
      test "names its model" { generate({model: "local/own", messages: [user("tea")]}) != generate({model: "none/x", messages: []}) }`,
  });
  const run = (...flags) => aifx(["test", ...flags], { cwd, env });
  const refusal = (recorded, wanted) => ({
    code: 1,
    stdout: expect.stringMatching(
      `answers of \`${recorded}\`, not of \`${wanted}\`; .*--record j --overwrite[^]*1 passed`,
    ),
  });

  // A model that never answered leaves nothing to mistake.
  expect((await run("--record", "j", "--ai", "local/down")).code).toBe(1);
  expect((await run("--record", "j")).code).toBe(0);
  expect((await run("--record", "j", "--ai", "local/a")).code).toBe(0);
  expect(await run("--record", "j", "--ai", "local/b")).toMatchObject(
    refusal("local/a", "local/b"),
  );
  expect(await run("--replay", "j", "--ai", "local/b")).toMatchObject(
    refusal("local/a", "local/b"),
  );
  writeFileSync(join(cwd, "aifx.toml"), withDefault("local/c"));
  expect(await run("--record", "j")).toMatchObject(refusal("local/a", "local/c"));
  expect((await run("--replay", "j")).code).toBe(0);
  expect((await run("--record", "j", "--overwrite")).code).toBe(0);
  expect(server.requests.map(({ json }) => json.model)).toEqual(["down", "own", "a", "c", "own"]);
});

test("a run that is resumed with another default model says whose answers it uses", async () => {
  const server = await serve(chatReply("green"));
  const source = 'import std/ai (call)\nfunc main() ! {AI} = call("tea")';
  const cwd = temporaryFolder({ "main.ai": source, "aifx.toml": manifestFor(server.url) });
  const run = (mode, model) => aifx(["run", "main.ai", mode, "j", "--ai", model], { cwd, env });
  await run("--record", "local/a");
  expect(await run("--resume", "local/a")).toEqual({ code: 0, stdout: "green\n", stderr: "" });
  expect(await run("--resume", "local/b")).toEqual({
    code: 0,
    stdout: "green\n",
    stderr: expect.stringMatching(
      /answers of `local\/a`, not of `local\/b`.*--record j --overwrite/,
    ),
  });
});

// Every release must pass this with the journals as they are: never record them again. The agent's
// requests hold what the library writes itself: schemas, a second asking, and a tool's refusal.
test.each(["version-1", "version-1-agent", "version-1-schemas"])(
  "the journal %s opens",
  async (name) => {
    const fixture = join(ROOT, "test/journal/fixtures", name);
    const cwd = temporaryFolder();
    const flags = ["--caps", "AI,IO,Clock,Env,FS,Net", "--replay", `${fixture}.jsonl`];
    expect(await aifx(["run", `${fixture}.ai`, ...flags], { cwd })).toEqual({
      code: 0,
      stdout: readFileSync(`${fixture}.txt`, "utf8"),
      stderr: "",
    });
    expect(readdirSync(cwd)).toEqual([]);
  },
);

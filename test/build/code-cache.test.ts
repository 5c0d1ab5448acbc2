import { execFileSync } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { CLI, node, ROOT } from "../helpers/cli.js";
import { temporaryFolder } from "../helpers/temporary-folder.js";

const RAN = { code: 0, stdout: "Some(2)\n", stderr: "" };

/** A project whose user has an empty folder for caches. */
function project() {
  const cwd = temporaryFolder({
    "main.ai": `import std/list (last)\nexport func main() = last([1, 2])`,
    "ask.ai": `import std/ai (call)\nexport func main() -> string ! {AI} = call("Hello")`,
  });
  const folder = join(cwd, "caches", "aifx", "code");
  const env = { XDG_CACHE_HOME: join(cwd, "caches"), NODE_OPTIONS: "" };
  const caches = () => fs.readdirSync(folder).map((name) => join(folder, name));
  const run = (...flags) => node([...flags, CLI, "run", "main.ai"], { cwd, env });

  async function ask() {
    const choices = [{ message: { role: "assistant", content: "Hi" }, finish_reason: "stop" }];
    const server = createServer((_, response) => response.end(JSON.stringify({ choices })));
    onTestFinished(() => void server.close());
    await once(server.listen(0, "127.0.0.1"), "listening");
    const provider = {
      OPENAI_BASE_URL: `http://127.0.0.1:${server.address().port}/v1`,
      OPENAI_API_KEY: "not-a-key-0123456789",
    };
    const args = [CLI, "run", "ask.ai", "--ai", "openai/model"];
    expect(await node(args, { cwd, env: { ...env, ...provider } })).toMatchObject({ code: 0 });
  }
  return { cwd, folder, caches, run, ask };
}

test("the first run makes a cache that only its owner can write, outside the package", async () => {
  const { folder, caches, run } = project();
  const shipped = fs.readdirSync(join(ROOT, "dist"));
  expect(await run("--stack-size=900")).toEqual(RAN);
  expect(fs.existsSync(folder)).toBe(false);
  expect(await run()).toEqual(RAN);
  const made = fs.statSync(caches()[0]);
  if (process.platform !== "win32") expect(made.mode & 0o022).toBe(0);
  expect(await run()).toEqual(RAN);
  expect(caches().map((path) => fs.statSync(path).ino)).toEqual([made.ino]);
  expect(fs.readdirSync(join(ROOT, "dist"))).toEqual(shipped);
});

test("a cache that is cut short, or that can't be written, changes nothing", async () => {
  const { caches, run } = project();
  await run();
  const [cache] = caches();
  fs.truncateSync(cache, 1000);
  expect(await run()).toEqual(RAN);
  fs.rmSync(cache);
  fs.mkdirSync(cache);
  expect(await run()).toEqual(RAN);
  expect(caches()).toEqual([cache]);
});

test.skipIf(process.platform === "win32")("a cache that others can write is replaced", async () => {
  const { caches, run } = project();
  await run();
  fs.chmodSync(caches()[0], 0o666);
  expect(await run()).toEqual(RAN);
  expect(fs.statSync(caches()[0]).mode & 0o022).toBe(0);
});

test("only the newest caches are kept", async () => {
  const { folder, caches, run } = project();
  fs.mkdirSync(folder, { recursive: true });
  for (let day = 10; day < 20; day++) {
    fs.writeFileSync(join(folder, `old-${day}`), "");
    fs.utimesSync(join(folder, `old-${day}`), day * 86_400, day * 86_400);
  }
  await run();
  expect(caches()).toHaveLength(8);
  expect(caches().find((path) => path.includes("old-"))).toBe(join(folder, "old-13"));
});

test("the first request makes a fuller cache, which V8 accepts though its flags changed", async () => {
  const { caches, run, ask } = project();
  await run();
  await ask();
  const [offline, online] = caches();
  expect(fs.statSync(online).size).toBeGreaterThan(fs.statSync(offline).size);
  const script = `const [code, cache] = process.argv.slice(1).map((path) => fs.readFileSync(path));
    const wrapped = "(function (module, require, __dirname) {" + code + "})";
    new vm.Script(wrapped, { cachedData: cache }).cachedDataRejected`;
  const args = ["-p", script, join(ROOT, "dist", "aifx.cjs"), online];
  expect(execFileSync(process.execPath, args).toString()).toBe("false\n");
});

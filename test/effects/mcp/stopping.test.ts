// The server here ignores SIGTERM and the end of its input, and has a child that does the same.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { aifx } from "../../helpers/cli.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";
import { awkward, pidsIn, project, runningIn, until } from "./servers.js";

const hanging = (folder) => until(() => existsSync(join(folder, "hanging")));

function expectStopped(folder) {
  expect(pidsIn(folder)).toHaveLength(2);
  expect(runningIn(folder)).toEqual([]);
}

function run(ending, onStart?) {
  const cwd = temporaryFolder({
    "aifx.toml": awkward("stubborn"),
    "main.ai": `
      import std/ai/tools (dispatch)
      import std/io (exit, println)
      import std/mcp (tools)
      func chatter() -> () ! {IO} { println("more"); chatter() }
      export func main() -> () ! {IO, MCP} {
        let offered = tools("s");
        ${ending};
        ()
      }`,
  });
  const options = { cwd, onStart: (child) => onStart?.(child, cwd) };
  return aifx(["run", "main.ai", "--caps", "IO,MCP"], options).then((result) => ({
    ...result,
    cwd,
  }));
}

const HANG = 'dispatch(offered, {id: "1", name: "hang", arguments: ""})';
const signalling = (signal) => (child, cwd) => hanging(cwd).then(() => child.kill(signal));

test.each([
  ["its end", "()", undefined, 0],
  ["a failure", 'tools("other")', undefined, 1],
  ["`exit`", "exit(4)", undefined, 4],
  ["Ctrl-C", HANG, signalling("SIGINT"), 130],
])("the command stops a server before it leaves, at %s", async (_, ending, onStart, code) => {
  const result = await run(ending, onStart);
  expect(result).toMatchObject({ code, stdout: "" });
  expect(result.stderr).not.toContain("A log");
  expectStopped(result.cwd);
});

test.each([
  [
    "a closed pipe",
    "chatter()",
    (child) => child.stdout.once("data", () => child.stdout.destroy()),
  ],
  ["SIGTERM", HANG, signalling("SIGTERM")],
  ["SIGKILL", HANG, signalling("SIGKILL")],
])("a server does not outlive a command that is ended by %s", async (_, ending, onStart) => {
  const { cwd } = await run(ending, onStart);
  await until(() => runningIn(cwd).length === 0);
  expectStopped(cwd);
});

test("`runtime.close()` waits for a run's servers", async () => {
  const { call, runtime, folder } = await project(awkward("stubborn"));
  const outcome = call(["hang"]).catch((error) => error.code);
  await hanging(folder);
  expect(runningIn(folder)).toHaveLength(2);
  await runtime.close();
  expectStopped(folder);
  expect(await outcome).toBe("Aborted");
});

test("a run that is aborted while its server starts stops it", async () => {
  const { call, folder } = await project(awkward("stubborn", "mute"));
  const controller = new AbortController();
  void until(() => pidsIn(folder).length === 2).then(() => controller.abort());
  await expect(call([], { signal: controller.signal })).rejects.toMatchObject({ code: "Aborted" });
  expectStopped(folder);
});

test("a run's timeout stops its server", async () => {
  const { call, folder } = await project(awkward("stubborn"));
  const timedOut = call(["hang"], { limits: { timeoutMs: 4_000 } });
  await expect(timedOut).rejects.toMatchObject({ code: "LimitExceeded" });
  expectStopped(folder);
});

test("each run has its own server, started when it is first needed", async () => {
  const { call, folder } = await project(awkward());
  expect(pidsIn(folder)).toEqual([]);
  const answers = await Promise.all([call(["pid"]), call(["pid"])]);
  expect(answers.flat().sort()).toEqual(pidsIn(folder).sort());
  expectStopped(folder);
});

test("parallel branches share one server", async () => {
  const { runtime, folder } = await project(awkward());
  const program = await runtime.compile({
    source: `
      import std/ai/tools (dispatch)
      import std/mcp (tools)
      import std/par (parMap)
      export func main() -> [string] ! {MCP} =
        parMap(3, \\id. dispatch(tools("s"), {id: id, name: "pid", arguments: ""}).content, ["a", "b", "c"])`,
  });
  const { value } = await program.run({ caps: ["MCP"] });
  expect(pidsIn(folder)).toHaveLength(1);
  expect(value).toEqual(Array(3).fill(pidsIn(folder)[0]));
});

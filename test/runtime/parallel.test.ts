import { describe, expect, test } from "vitest";
import { runScript } from "../helpers/run-script.js";
import { chatReply, serve } from "../helpers/server.js";

const IMPORTS = `import std/ai (call, callResult, generate)
import std/ai/testing (handleAI)
import std/list (filter, length, range)
import std/par (parMap)
import std/result (isOk)
import host/app (work)
`;

/** `work(n)` takes a while, longer for smaller `n`. */
function worker() {
  const seen = { running: 0, most: 0, started: [] as number[] };
  const call = async (n: number) => {
    seen.started.push(n);
    seen.most = Math.max(seen.most, ++seen.running);
    await new Promise((resolve) => setTimeout(resolve, 20 - n));
    seen.running--;
    return n * 10;
  };
  return { seen, modules: { "host/app": { work: { type: "(int) -> int ! {App}", call } } } };
}

const run = (main: string, options = {}, env = {}) => {
  const { seen, modules } = worker();
  return { seen, result: runScript(IMPORTS + main, options, { modules, env }) };
};

describe("parMap", () => {
  test("keeps the order, and has exactly `limit` calls under way", async () => {
    const { seen, result } = run("func main() ! {App} = parMap(3, work, range(0, 8))");
    expect((await result).value).toEqual([0, 10, 20, 30, 40, 50, 60, 70]);
    expect(seen.most).toBe(3);
  });

  test("nests", async () => {
    const { seen, result } = run(
      "func main() ! {App} = parMap(2, \\row. parMap(2, work, row), [[1, 2], [], [3, 4]])",
    );
    expect((await result).value).toEqual([[10, 20], [], [30, 40]]);
    expect(seen.most).toBe(4);
  });

  test("nests without using the JavaScript stack", async () => {
    const source =
      "func down(n: int) -> int = if n == 0 then 0 else length(parMap(1, down, [n - 1]))\nfunc main() = down(20000)";
    expect((await run(source).result).value).toBe(1);
  });

  test("shares an @limit", async () => {
    const { seen, result } = run("func main() ! {App @limit=3} = parMap(5, work, range(0, 5))");
    await expect(result).rejects.toMatchObject({ code: "LimitExceeded" });
    expect(seen.started).toEqual([0, 1, 2]);
  });

  test("shares the run's calls", async () => {
    const source =
      'func main() ! {AI} = length(filter(isOk, parMap(9, \\_. callResult(""), range(0, 9))))';
    const { value, usage } = await run(source, { ai: { model: "stub" }, limits: { calls: 4 } })
      .result;
    expect([value, usage.calls]).toEqual([4, 4]);
  });

  test("counts its branches and their results as memory", async () => {
    const source = "func main() = length(parMap(1, \\n. range(0, 1000), range(0, 1000)))";
    await expect(run(source, { limits: { memoryMb: 5 } }).result).rejects.toThrow("memory limit");
  });

  test("a failure cancels the others, and shows both stacks", async () => {
    let closed;
    const server = await serve(
      (_request, response) => {
        closed = new Promise((resolve) => response.on("close", resolve));
      },
      async () => chatReply("late"),
    );
    const source = `func branch(n: int) -> string ! {AI} = if call("") == "late" then show(1 / (n - n)) else ""
func main() ! {AI} = parMap(2, branch, range(0, 9))`;
    const { result } = run(
      source,
      { ai: { model: "lmstudio/m" } },
      { LMSTUDIO_BASE_URL: server.url },
    );
    await expect(result).rejects.toMatchObject({
      code: "ScriptError",
      scriptStack: [{ function: "branch" }, { function: "main" }],
      usage: { calls: 2 },
    });
    await closed;
    expect(server.requests).toHaveLength(2);
  });

  test("refuses a limit below 1", async () => {
    await expect(run("func main() ! {App} = parMap(0, work, [1])").result).rejects.toThrow(
      "limit of 1 or more",
    );
  });
});

test("middleware gives a call no more freedom than it had", async () => {
  const source = `func judge() -> string ! {AI} = call("")
func main() ! {AI[mode=routeable]} = handleAI(\\request. generate(request), \\(). [judge(), call("")])`;
  const modes: string[] = [];
  const onEvent = (event) => event.type === "ai.start" && modes.push(event.mode);
  await run(source, { ai: { model: "stub" }, onEvent }).result;
  expect(modes).toEqual(["fixed", "routeable"]);
});

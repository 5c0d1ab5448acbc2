import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { AIError, CompileError, createRuntime, ExactNumber, RunError } from "../../src/index.js";
import { runScript, testRuntime } from "../helpers/run-script.js";
import { chatReply, serve } from "../helpers/server.js";
import { temporaryFolder } from "../helpers/temporary-folder.js";

const host = (type: string, call: (...args: never[]) => unknown) => ({
  modules: { "host/app": { act: { type, call } } },
});
const ACT = "import host/app (act)\nfunc main() ! {App} = act()";
const LOOP = "func main() -> int = spin(0)\nfunc spin(n: int) -> int = spin(n)";

describe("compiling", () => {
  test("rejects with every diagnostic, as data", async () => {
    const { runtime } = await testRuntime();
    const error = await runtime
      .compile({ source: 'func a() -> int = "x"\nfunc b() = c', name: "job" })
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(CompileError);
    expect(JSON.parse(JSON.stringify(error.diagnostics))).toMatchObject([
      { severity: "error", code: "type-mismatch", file: "job", line: 1, column: 19, endColumn: 22 },
      { code: "unknown-name", line: 2 },
    ]);
  });

  test("source text can't import files", async () => {
    const { runtime } = await testRuntime();
    await expect(runtime.compile({ source: "import examples/hello/hello (main)" })).rejects.toThrow(
      "only `std/…` and the host's",
    );
  });

  test("a path can, and keeps working after the files change", async () => {
    const folder = temporaryFolder({
      "main.ai": "import ./lib (n)\nfunc main() = n",
      "lib.ai": "export let n = 4",
    });
    const { runtime } = await testRuntime();
    const program = await runtime.compile({ path: join(folder, "main.ai") });
    rmSync(join(folder, "lib.ai"));
    expect((await program.run()).value).toBe(4);
  });

  test("effects are known before anything runs", async () => {
    const { runtime } = await testRuntime(host("() -> int ! {App}", () => 1));
    const program = await runtime.compile({
      source: "func main() -> () ! {IO, App, AI[mode=routeable]} = ()\nfunc none() = 1",
    });
    expect(program.effects("main")).toEqual(["AI", "App", "IO"]);
    expect(program.effects("none")).toEqual([]);
    expect(() => program.effects("mian")).toThrow("did you mean `main`?");
  });

  test.each([
    ["(int) ->", "expected a type"],
    ["int", "must have a function type"],
    ["(Order) -> int", "there is no type `Order`"],
    ["((int) -> int) -> int", "only data can cross"],
  ])("the host type %s is refused", async (type, message) => {
    await expect(createRuntime(host(type, () => 1))).rejects.toThrow(message);
  });

  test("a bad manifest or option is refused by name", async () => {
    await expect(
      createRuntime({ manifest: { ai_provider: [{ name: "x" }] } }),
    ).rejects.toBeInstanceOf(CompileError);
    await expect(createRuntime({ module: {} })).rejects.toThrow("did you mean `modules`?");
    await expect(createRuntime({ modules: { "std/io": {} } })).rejects.toThrow(
      "can't name a host module",
    );
  });
});

describe("values", () => {
  test("keep the digits of a number that JavaScript would round, in a journal too", async () => {
    const seen: unknown[] = [];
    const echo = (json) => (seen.push(json), [json, 2n ** 63n + 1n]);
    const { runtime } = await testRuntime(host("(Json) -> Json ! {App}", echo));
    const program = await runtime.compile({
      source: `import host/app (act)
        import std/json (decode, encode)
        import std/result (unwrap)
        func main(text: string) ! {App} = encode(act(unwrap(decode(text))))`,
    });
    const journal = join(temporaryFolder({}), "journal.jsonl");
    const args = ["[1234567890123456789,0.10000000000000001,0.1000000000000000000001]"];
    for (const mode of ["record", "replay"]) {
      const { value } = await program.run({ args, caps: ["App"], [mode]: journal });
      expect(value).toBe(
        "[[1234567890123456789,0.1,0.1000000000000000000001],9223372036854775809]",
      );
    }
    expect(seen).toStrictEqual([
      [new ExactNumber("1234567890123456789"), 0.1, new ExactNumber("0.1000000000000000000001")],
    ]);
    expect(JSON.stringify(seen)).toContain('"1234567890123456789"');
  });

  test("keep such digits in a reply, where they are no `int`", async () => {
    const generate = () => Promise.resolve({ text: '{"id": 1234567890123456789}' });
    const { runtime } = await testRuntime({ providers: { fixed: { generate } } });
    const program = await runtime.compile({
      source: `import std/ai (extract)
        import std/json (encode)
        import std/result (isErr, unwrap)
        func main() ! {AI} = (encode(unwrap(extract[{id: Json}]("a")).id), isErr(extract[{id: int}]("a")))`,
    });
    const { value } = await program.run({ caps: ["AI"], ai: { model: "fixed/any" } });
    expect(value).toEqual(["1234567890123456789", true]);
  });

  test("that are large let the event loop turn while they cross", async () => {
    const { runtime } = await testRuntime();
    const program = await runtime.compile({ source: "func main(rows: [{id: int}]) = rows" });
    let hasTurned = false;
    // Reading this row outlasts a turn.
    const slow = {
      get id() {
        setImmediate(() => (hasTurned = true));
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 15);
        return 0;
      },
    };
    const last = {
      get id() {
        return Number(hasTurned);
      },
    };
    // The first pause may end within the round of the event loop that it began in.
    const stretch = [slow, ...Array(1000).fill({ id: 0 })];
    const rows = [...stretch, ...stretch, last];
    const { value } = await program.run({ args: [rows] });
    expect(value).toEqual([...Array(2002).fill({ id: 0 }), { id: 1 }]);
  });

  const echo = (type: string, value: unknown, declarations = "") =>
    runScript(`${declarations}\nfunc main(x: ${type}) -> ${type} = x`, { args: [value] }).then(
      (result) => result.value,
    );
  const SHAPE = "type Shape = Dot | Line(float, [Shape])";

  test.each([
    ["int", -3],
    ["(float, string, bool)", [1.5, "é", true]],
    ["[Option[int]]", [1, null]],
    ["Option[Option[int]]", { tag: "Some", values: [null] }],
    ["{a: {b: [int]}}", { a: { b: [] } }],
    ["{a: int, ...}", { a: 1, more: [{ x: null }] }],
    ["Json", { a: [1, "two", null, { b: false }] }],
    ["Result[int, string]", { tag: "Err", values: ["no"] }],
    ["Shape", { tag: "Line", values: [2, [{ tag: "Dot", values: [] }]] }],
    ["Map[string, int]", new Map([["a", 1]])],
    ["bytes", new Uint8Array([0, 255])],
    ["a", { any: ["json"] }],
    ["{__proto__: int, constructor: int}", JSON.parse('{"__proto__": 1, "constructor": 2}')],
  ])("%s crosses both ways unchanged", async (type, value) => {
    expect(await echo(type, value, SHAPE)).toEqual(value);
  });

  test("a field with a default may be left out", async () => {
    expect(await echo("{a: int, b: [string] = []}", { a: 1 })).toEqual({ a: 1, b: [] });
  });

  test.each([
    ["int", 1.5, "argument 1 (`x`) of `main` should be `int`, but is 1.5"],
    ["int", 2 ** 53, "should be `int`"],
    ["[{id: int}]", [{ id: 1 }, { id: "secret" }], "at `[1].id` should be `int`, but is a string"],
    ["{id: int}", {}, "at `.id` should be `int`, but is missing"],
    ["{id: int}", { id: 1, idd: 2 }, "has `idd`, which its type doesn't declare"],
    ["{id: int}", new Date(0), "is of the class Date"],
    ["(int, int)", [1], "is an array of 1"],
    ["Json", { a: [() => 1] }, "at `.a[0]` should be plain JSON"],
    ["Shape", "Dot", "with the tag `Dot` or `Line`"],
  ])("%s refuses %j", async (type, value, message) => {
    await expect(echo(type, value, SHAPE)).rejects.toMatchObject({
      code: "HostError",
      message: expect.stringContaining(message),
    });
  });

  test("a deeply nested value crosses both ways", async () => {
    let node = null;
    for (let depth = 0; depth < 750; depth++) node = { next: node };
    const echoed = await echo("Node", node, "type Node = {next: Option[Node]}");
    expect(JSON.stringify(echoed)).toContain(JSON.stringify(node));
  });

  test("a cyclic value meets the nesting limit", async () => {
    const node = { next: null };
    node.next = node;
    await expect(echo("Node", node, "type Node = {next: Option[Node]}")).rejects.toMatchObject({
      code: "LimitExceeded",
    });
  });

  test("a function can't be returned", async () => {
    await expect(runScript("func main() = \\x. x + 1")).rejects.toThrow("can't cross to the host");
  });
});

describe("host functions", () => {
  test("need their capability, and are never called without it", async () => {
    let calls = 0;
    const run = runScript(
      ACT,
      { caps: [] },
      host("() -> int ! {App}", () => ++calls),
    );
    await expect(run).rejects.toMatchObject({
      code: "CapabilityDenied",
      message: expect.stringContaining('add "App" to `caps`'),
    });
    expect(calls).toBe(0);
  });

  test("may be pure and generic", async () => {
    const source = 'import host/app (act)\nfunc main() = show((act([1.0]), act(["a"])))';
    const { value } = await runScript(
      source,
      {},
      host("([a]) -> [a]", (xs: unknown[]) => [...xs, ...xs]),
    );
    expect(value).toBe('([1.0, 1.0], ["a", "a"])');
  });

  test("count against @limit", async () => {
    const source = "import host/app (act)\nfunc main() ! {App @limit=1} = act() + act()";
    await expect(
      runScript(
        source,
        {},
        host("() -> int ! {App}", () => 1),
      ),
    ).rejects.toMatchObject({ code: "LimitExceeded" });
  });

  test.each([
    ["throws", () => JSON.parse("{")],
    ["rejects", () => Promise.reject(null)],
    ["gives the wrong type", async () => "1"],
  ])("one that %s is a HostError at the script's call", async (_how, call) => {
    await expect(runScript(ACT, {}, host("() -> int ! {App}", call))).rejects.toMatchObject({
      code: "HostError",
      message: expect.stringContaining("host/app.act"),
      scriptStack: [{ function: "main", file: "script", line: 2, column: 23 }],
    });
  });

  test("one that hangs doesn't hold the run past its timeout, and is told", async () => {
    let signal;
    const hang = function () {
      signal = this.signal;
      return new Promise(() => {});
    };
    const run = runScript(ACT, { limits: { timeoutMs: 200 } }, host("() -> int ! {App}", hang));
    await expect(run).rejects.toMatchObject({
      code: "LimitExceeded",
      message: expect.stringContaining("time limit"),
    });
    expect(signal.aborted).toBe(true);
  });
});

describe("running", () => {
  test("one program runs many times at once", async () => {
    const { runtime } = await testRuntime(host("(int) -> int ! {App}", async (n: number) => n * 2));
    const program = await runtime.compile({
      source: "import host/app (act)\nfunc main(n: int) ! {App} = act(n) + act(1)",
    });
    const runs = await Promise.all([1, 2, 3].map((n) => program.run({ args: [n], caps: ["App"] })));
    expect(runs.map(({ value }) => value)).toEqual([4, 6, 8]);
  });

  test.each([
    [{ steps: 1000 }, "step limit"],
    [{ timeoutMs: 20 }, "time limit"],
  ])("an endless loop stops at %j", async (limits, message) => {
    await expect(runScript(LOOP, { limits })).rejects.toMatchObject({
      code: "LimitExceeded",
      message: expect.stringContaining(message),
    });
  });

  test("a signal stops a busy script, and one that is already aborted starts none", async () => {
    await expect(runScript(LOOP, { signal: AbortSignal.timeout(50) })).rejects.toMatchObject({
      code: "Aborted",
    });
    await expect(
      runScript("func main() = 1", { signal: AbortSignal.abort() }),
    ).rejects.toMatchObject({ code: "Aborted" });
  });

  test("closing the runtime ends its runs", async () => {
    const { runtime } = await testRuntime();
    const program = await runtime.compile({ source: LOOP });
    const running = program.run().catch((error) => error);
    await runtime.close();
    expect(await running).toMatchObject({ code: "Aborted" });
    await expect(program.run()).rejects.toBeInstanceOf(RunError);
  });

  test.each([
    [{ limits: { step: 1 } }, "did you mean `steps`?"],
    [{ limits: { memoryMb: NaN } }, "`limits.memoryMb` must be a number above 0"],
    [{ caps: "IO" }, "`caps` must be an array"],
    [{ args: [1] }, "takes 0 arguments"],
  ])("the options %j are refused", async (options, message) => {
    await expect(runScript("func main() = 1", options)).rejects.toMatchObject({
      code: "HostError",
      message: expect.stringContaining(message),
    });
  });

  test("`exit` ends the run, not the host", async () => {
    const source = (code: number) =>
      `import std/io (exit)\nfunc main() ! {IO} { exit(${code}); println("after") }`;
    expect(await runScript(source(0))).toMatchObject({ value: undefined, stdout: "" });
    await expect(runScript(source(3))).rejects.toMatchObject({ code: "ScriptError", exitCode: 3 });
  });

  test("a failed call carries its AIError and what was spent", async () => {
    const server = await serve(chatReply("one"), {
      status: 401,
      json: { error: { message: "bad key" } },
    });
    const source = 'import std/ai (call)\nfunc main() ! {AI} = call("a") ++ call("b")';
    const options = { ai: { model: "lmstudio/small" } };
    const error = await runScript(source, options, {
      env: { LMSTUDIO_BASE_URL: server.url },
    }).catch((thrown) => thrown);
    expect(error).toMatchObject({
      code: "AIError",
      aiError: { code: "AuthFailed", retryable: false },
      usage: { calls: 2, inputTokens: 10 },
    });
    expect(error.aiError).toBeInstanceOf(AIError);
  });

  test("each call has the mode of the function that it is written in", async () => {
    const source = `import std/ai (call)
      import std/list (map)
      func judge() -> string ! {AI} = call("")
      func within(f: () -> string) -> string ! {AI} = f()
      func factory() -> (() -> string ! {AI}) = \\(). call("")
      func main() ! {AI[mode=routeable]} =
        [call(""), judge(), call(""), within(\\(). call("")), factory()()] ++ map(call, [""])`;
    const modes: string[] = [];
    const onEvent = (event) => event.type === "ai.start" && modes.push(event.mode);
    await runScript(source, { ai: { model: "stub" }, onEvent });
    expect(modes).toEqual(["routeable", "fixed", "routeable", "routeable", "fixed", "routeable"]);
  });
});

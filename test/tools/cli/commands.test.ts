import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { aifx, CLI, node, type Options } from "../../helpers/cli.js";
import { chatReply, serve } from "../../helpers/server.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";

const HELLO = 'func main() -> () ! {IO} = println("héllo")';
const ASK = 'import std/ai (call)\nfunc main() ! {AI} = call("Hi")';
const provider = (url: string) => `[[ai_provider]]
schema_version = 1
name = "local"
endpoint = "${url}"
request_shape = "openai_chat"
auth = { type = "bearer", env = "LOCAL_KEY" }
`;

function run(source: string | Uint8Array, flags: string[] = [], files = {}, options: Options = {}) {
  return aifx(["run", "main.ai", ...flags], {
    cwd: temporaryFolder({ "main.ai": source, ...files }),
    ...options,
  });
}

describe("run", () => {
  test.each([
    ["func main() = ()", 0, ""],
    ['func main() = "text"', 0, "text\n"],
    ['func main() ! {IO} { print("a"); (1, ["b"], 2.0) }', 0, 'a(1, ["b"], 2.0)\n'],
    ["func main() -> Result[(), string] = Ok(())", 0, ""],
    ["import std/io (exit)\nfunc main() ! {IO} = exit(7)", 7, ""],
  ])("%s", async (source, code, stdout) => {
    expect(await run(source)).toEqual({ code, stdout, stderr: "" });
  });

  test("an Err is a failure", async () => {
    const result = await run('func main() -> Result[(), string] = Err("no")');
    expect(result).toEqual({ code: 1, stdout: "", stderr: 'error: `main` returned Err("no")\n' });
  });

  test("a runtime error shows the script's stack", async () => {
    const { code, stderr } = await run(
      "func down(n: int) -> int = 1 / n + down(n - 1)\nfunc main() = 1 + down(3)",
    );
    expect(stderr).toMatch(
      /^error\[ScriptError\]: division by zero.*\n {2}at down \(main.ai:1:\d+\)\n {2}at down \(main.ai:1:36\), 3 times\n {2}at main \(main.ai:2:19\)\n$/,
    );
    expect(code).toBe(1);
  });

  test("flags go on either side of the file, and what follows -- goes to the script", async () => {
    const cwd = temporaryFolder({
      "a.ai":
        "import std/env (getArgs)\nimport std/io (readAll)\nfunc go() ! {Env, IO} = (getArgs(), readAll())",
    });
    const result = await aifx(
      ["run", "--entry", "go", "a.ai", "--caps=Env,IO", "--", "--ai", "--", "x"],
      { cwd, input: "in" },
    );
    expect(result).toEqual({ code: 0, stdout: '(["--ai", "--", "x"], "in")\n', stderr: "" });
  });

  test("contracts are evaluated only when asked", async () => {
    const source = "func f(n: int) -> int requires { n > 0 } = n\nfunc main() = f(0)";
    expect(await run(source)).toMatchObject({ code: 0, stdout: "0\n" });
    expect(await run(source, ["--contracts"])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("n > 0\n  n = 0"),
    });
  });

  test("the manifest adds to the default grant, and --caps replaces both", async () => {
    const source = 'import std/fs (readFile)\nfunc main() ! {IO, FS} = print(readFile("data"))';
    const files = { data: "x", "aifx.toml": '[run]\ncaps = ["FS"]' };
    expect(await run(source, [], files)).toMatchObject({ code: 0, stdout: "x" });
    expect(await run(source, ["--caps", "FS"], files)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("`--caps FS,IO`"),
    });
  });

  test("a declared provider gets its key from --env-file, and the flags", async () => {
    const server = await serve(chatReply("Hello"));
    const files = { "aifx.toml": provider(server.url), keys: "LOCAL_KEY=from-the-file\r\n" };
    const flags = [
      "--ai",
      "local/m",
      "--env-file",
      "keys",
      "--system",
      "Be brief",
      "--max-tokens",
      "9",
    ];
    expect(await run(ASK, flags, files)).toEqual({ code: 0, stdout: "Hello\n", stderr: "" });
    expect(server.requests[0].headers.authorization).toBe("Bearer from-the-file");
    expect(server.requests[0].json).toMatchObject({
      max_tokens: 9,
      messages: [{ content: "Be brief" }, { content: "Hi" }],
    });
  });

  test("a failed call shows its code and place, and neither the key nor control characters", async () => {
    const server = await serve({
      status: 401,
      json: { error: { message: "bad key sk-the-secret-key \u001b[2J" } },
    });
    const { code, stderr } = await run(
      ASK,
      ["--ai", "local/m"],
      { "aifx.toml": provider(server.url) },
      { env: { LOCAL_KEY: "sk-the-secret-key" } },
    );
    expect(stderr).toMatch(/AuthFailed[^]*at main \(main.ai:2:22\)/);
    expect(stderr).not.toContain("secret-key");
    expect(stderr).not.toContain("\u001b");
    expect(code).toBe(1);
  });

  test.each([
    ["with a byte-order mark and CRLF", Buffer.from(`\uFEFF-- note\r\n${HELLO}\r\n`)],
    ["in UTF-16", Buffer.from(`\uFEFF${HELLO}`, "utf16le")],
    ["in big-endian UTF-16 without a mark", Buffer.from(HELLO, "utf16le").swap16()],
  ])("reads a script %s", async (_how, bytes) => {
    expect(await run(bytes)).toEqual({ code: 0, stdout: "héllo\n", stderr: "" });
  });

  test.each([
    [
      "a legacy encoding",
      Buffer.from(HELLO, "latin1"),
      [],
      /unsupported text encoding[^]*main.ai:1:38/,
    ],
    ["an oversized file", " ".repeat(8 * 1024 * 1024 + 1), [], /larger than 8 MB/],
    ["a syntax error", "func main( = 1", [], /main.ai:1:/],
    ["no entry", "func mian() = 1", [], /no function `main`; did you mean `mian`/],
    ["an entry with parameters", "func main(n: int) = n", [], /takes 1 argument/],
    [
      "an effect that nothing declares",
      "func main() ! {Orders} = 1",
      [],
      /`Orders`, which nothing declares/,
    ],
    ["an unknown flag", HELLO, ["--entri", "x"], /Did you mean --entry/],
    ["a stray argument", HELLO, ["extra"], /too many arguments/],
    ["a bad number", HELLO, ["--max-steps", "1.5"], /--max-steps[^]*whole number/],
    ["a bad capability", HELLO, ["--caps", "io"], /did you mean `IO`/],
    ["a missing manifest", HELLO, ["--manifest", "none.toml"], /none.toml: no such file/],
    ["a missing root", HELLO, ["--fs-root", "none"], /--fs-root[^]*no such folder/],
  ])("runs nothing for %s", async (_what, source, flags, message) => {
    expect(await run(source, flags)).toEqual({
      code: 2,
      stdout: "",
      stderr: expect.stringMatching(message),
    });
  });

  test("shows an import cycle", async () => {
    const { code, stderr } = await run("import ./a (x)", [], {
      "a.ai": "import ./b (y)\nexport let x = y",
      "b.ai": "import ./a (x)\nexport let y = 1",
    });
    expect(stderr).toContain("a.ai -> b.ai -> a.ai");
    expect(code).toBe(2);
  });

  test("an import can't leave the project through a link", async () => {
    const outside = temporaryFolder({ "secret.ai": "export let x = 1" });
    const cwd = temporaryFolder({ "main.ai": "import ./link/secret (x)\nfunc main() = x" });
    symlinkSync(outside, join(cwd, "link"), "junction");
    expect(await aifx(["run", "main.ai"], { cwd })).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("outside the project"),
    });
  });

  test.each([
    [["--timeout", "0.2"], "time limit"],
    [["--max-steps", "1e4"], "step limit"],
    [["--max-memory", "5"], "memory limit"],
  ])("%j ends a runaway script", async (flags, message) => {
    const grows = flags[0] === "--max-memory" ? "1 :: xs" : "xs";
    const source = `func spin(xs: [int]) -> int = spin(${grows})\nfunc main() = spin([])`;
    expect(await run(source, flags)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(message),
    });
  });

  test("Ctrl-C gives 130", async () => {
    const source = 'func spin() -> int = spin()\nfunc main() ! {IO} { println("ready"); spin() }';
    const onStart = (child) => child.stdout.once("data", () => child.kill("SIGINT"));
    expect(await run(source, [], {}, { onStart })).toMatchObject({ code: 130 });
  });

  test("stops quietly when its reader has gone", async () => {
    const source = 'func main() -> () ! {IO} { println("y"); main() }';
    const onStart = (child) => child.stdout.once("data", () => child.stdout.destroy());
    expect(await run(source, [], {}, { onStart })).toMatchObject({ code: 0, stderr: "" });
  });

  test("a tail loop of 50 million steps fits a small heap", async () => {
    const source =
      "func loop(n: int, sum: int) -> int = if n == 0 then sum else loop(n - 1, sum + n)\nfunc main() = loop(50000000, 0)";
    const cwd = temporaryFolder({ "main.ai": source });
    const result = await node(
      ["--max-old-space-size=32", CLI, "run", "main.ai", "--max-memory", "1"],
      { cwd },
    );
    expect(result).toEqual({ code: 0, stdout: "1250000025000000\n", stderr: "" });
  });
});

describe("check", () => {
  const files = { "good.ai": HELLO, "bad.ai": "import ./absent (x)\nfunc f() -> int = true" };

  test("reports each file's mistakes, and runs nothing", async () => {
    const cwd = temporaryFolder(files);
    expect(await aifx(["check", "good.ai"], { cwd })).toEqual({
      code: 0,
      stdout: "",
      stderr: "checked 1 file: ok\n",
    });
    expect(await aifx(["check", "."], { cwd })).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("checked 2 files: 2 errors"),
    });
  });

  test("--syntax loads no import", async () => {
    expect(
      await aifx(["check", "--syntax", "bad.ai"], { cwd: temporaryFolder(files) }),
    ).toMatchObject({ code: 0 });
  });

  test("--json", async () => {
    const { code, stdout } = await aifx(["check", "bad.ai", "--json"], {
      cwd: temporaryFolder(files),
    });
    expect(JSON.parse(stdout)).toMatchObject({
      ok: false,
      diagnostics: [{ code: "unknown-module", file: "bad.ai", line: 1 }, { line: 2 }],
    });
    expect(code).toBe(2);
  });
});

describe("test", () => {
  const files = {
    "math.ai": `func double(n: int) -> int tests [(1, 2), (2, 5)] = n * 2
test "adds" { 1 + 1 == 2 }
test "words" {
  println("a clue");
  "a" ++ "b" == "ba";
  true
}`,
  };

  test("shows both sides of a failed comparison", async () => {
    const { code, stdout } = await aifx(["test"], { cwd: temporaryFolder(files) });
    expect(stdout).toBe(`✗ math.ai (4 tests)
  ✓ double(1) == 2
  ✗ double(2) == 5 (math.ai:1)
      this is false: double(2) == 5
        got:      4
        expected: 5
        at test (math.ai:1:43)
  ✓ adds
  ✗ words (math.ai:3)
      a clue
      this is false: "a" ++ "b" == "ba"
        left:  "ab"
        right: "ba"
        at test (math.ai:5:3)

Tests: 2 passed, 2 failed
`);
    expect(code).toBe(1);
  });

  test("shows both sides of a comparison that is made under `handleAI`", async () => {
    const cwd = temporaryFolder({
      "mocked.ai": `import std/ai (call)
import std/ai/testing (handleAI, reply)
test "passes" { let wanted = "a"; handleAI(\\_. reply("a"), \\(). call("x") == wanted) }
test "fails" { handleAI(\\_. reply("a"), \\(). { call("x") == "b"; true }) }`,
    });
    const { stdout } = await aifx(["test"], { cwd });
    expect(stdout).toMatch(/left: {2}"a"\s+right: "b"[^]*1 passed, 1 failed/);
  });

  test("holds a test to a condition in a lambda, or in the value of a `let`", async () => {
    const cwd = temporaryFolder({
      "inner.ai": `import std/list (forEachE)
test "in a lambda" { forEachE(\\n. { n < 2; () }, [1, 2]); true }
test "in a let" { let n = { 1 == 2; 3 }; n == 3 }
test "all true" { forEachE(\\n. { n < 3; () }, [1, 2]); true }`,
    });
    const { stdout } = await aifx(["test"], { cwd });
    expect(stdout).toMatch(/false: n < 2[^]*false: 1 == 2[^]*1 passed, 2 failed/);
  });

  test("filters by name, and reports as JSON", async () => {
    const { code, stdout } = await aifx(["test", "math.ai", "-t", "add", "--json"], {
      cwd: temporaryFolder(files),
    });
    expect(JSON.parse(stdout)).toMatchObject({ ok: true, passed: 1, failed: 0, skipped: 3 });
    expect(code).toBe(0);
  });

  test.each([
    ["there are no tests", { "a.ai": HELLO }, 2],
    ["the only file has errors", { "a.ai": 'test "x" { y }' }, 2],
    ["one of two files has errors", { "a.ai": 'test "x" { y }', "b.ai": 'test "x" { true }' }, 1],
    ["a test exits early", { "a.ai": 'import std/io (exit)\ntest "x" { exit(0); false }' }, 1],
    ["a test lacks a capability", { "a.ai": 'import std/fs (isDir)\ntest "x" { isDir(".") }' }, 1],
  ])("doesn't pass when %s", async (_when, own, code) => {
    expect(await aifx(["test"], { cwd: temporaryFolder(own) })).toMatchObject({ code });
  });
});

test("providers names each one's manifest, and says whether its key is set", async () => {
  const cwd = temporaryFolder({ "aifx.toml": provider("http://127.0.0.1:1/chat") });
  const { code, stdout } = await aifx(["providers"], { cwd, env: { LOCAL_KEY: "the-key" } });
  expect(stdout).toMatch(/^local +openai_chat +aifx.toml +LOCAL_KEY \(set\)/m);
  expect(stdout).toMatch(/^openai .* built-in +OPENAI_API_KEY \(not set\)/m);
  expect(stdout).not.toContain("the-key");
  expect(code).toBe(0);
});

test.each([
  [["--help"], 0],
  [["--version"], 0],
  [[], 2],
  [["rnu"], 2],
  [["run"], 2],
  [["run", "absent.ai"], 2],
])("aifx %j exits with %i", async (args, code) => {
  expect(await aifx(args)).toMatchObject({ code });
});

import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect, test } from "vitest";
import { aifx, CLI } from "../../helpers/cli.js";
import { chatReply, serve } from "../../helpers/server.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";

const repl = (input: string, flags: string[] = [], options = {}) =>
  aifx(["repl", ...flags], { input, cwd: temporaryFolder(), ...options });

test("keeps definitions, imports and values from one input to the next", async () => {
  const input = `import std/list (map)
let double = \\x. x * 2
let (a, b) = (double(1), double(1.5)); a + 1
let add = { let base = a; \\n. n + base }
let a = "shadowed"
map(add, [1]) ++ [floatToInt(b)]
println("no value")
:type map
:type println(a)
`;
  expect(await repl(input)).toEqual({
    code: 0,
    stderr: "",
    stdout: `double : (a) -> a -- a is a number
a : int
b : float
3
add : (int) -> int
a : string
[3, 3]
no value
((a) -> b, [a]) -> [b]
(), using IO
`,
  });
});

test("reads an input of several lines", async () => {
  const input = `type Shape =
  | Dot
  | Line(float)

func size(shape: Shape) -> float
{
  match shape { Dot => 0,

    Line(n) => n }
}
size(Line(2)) +
1
"""
  a
  b"""
`;
  expect(await repl(input)).toEqual({
    code: 0,
    stderr: "",
    stdout: "size : (Shape) -> float\n3.0\na\nb\n",
  });
});

test("tells a line that goes on from one that starts anew", async () => {
  const input = `type Side =
  | Left
  | Right
Left
"a" ++
  "b"
[1]
  |> show
if true then 1
else 2
  :type match Left {
    _ => 1.5 }
`;
  expect(await repl(input)).toEqual({ code: 0, stderr: "", stdout: "Left\nab\n[1]\n1\nfloat\n" });
});

test("says what a command needs, and which was meant", async () => {
  const { stdout, stderr } = await repl(':t let y = 1\n:t import std/list\n:t 1; "a"\nquit\n');
  expect(stdout).toBe("");
  expect(stderr).toMatch(/^(?:.*takes one expression\n){3}.*did you mean `:quit`\?\n$/);
});

test("gives an inferred type variable a letter that the type doesn't use", async () => {
  expect((await repl("func pair(x, y: a) = (x, y)")).stdout).toBe("pair : (b, a) -> (b, a)\n");
});

test("goes on after a mistake or a failure, which define nothing", async () => {
  const { code, stdout, stderr } = await repl(
    'let x = 1\nlet x = 1 / 0\nlet x = 1 + "a"\n:nope\nimport std/fs (isDir)\nisDir(".")\nx\n',
  );
  expect(stdout).toBe("x : int\n1\n");
  expect(stderr).toMatch(/division by zero[^]*needs a number[^]*no command `:nope`[^]*--caps FS/);
  expect(code).toBe(1);
});

test("calls a model once for a let, within one budget", async () => {
  const server = await serve(chatReply("Hello"));
  const input =
    'import std/ai (call)\nlet greeting = call("Hi")\ngreeting ++ greeting\ncall("Again")\n';
  const { stdout, stderr } = await repl(input, ["--ai", "lmstudio/m", "--max-calls", "1"], {
    env: { LMSTUDIO_BASE_URL: server.url },
  });
  expect(stdout).toBe("greeting : string\nHelloHello\n");
  expect(stderr).toContain("BudgetExhausted");
  expect(server.requests).toHaveLength(1);
});

test("imports the project's files, and lets a script read a line or exit", async () => {
  const cwd = temporaryFolder({ "lib.ai": "export let n = 4" });
  const input =
    "import ./lib (n)\nimport std/io (exit, readLine)\nreadLine()\nnot code\nexit(n)\n1\n";
  expect(await repl(input, [], { cwd })).toEqual({ code: 4, stdout: "not code\n", stderr: "" });
});

test("Ctrl-C stops only the evaluation", async () => {
  const child = spawn(process.execPath, [CLI, "repl"], { cwd: temporaryFolder() });
  let stdout = "";
  child.stdout.on("data", (text) => {
    stdout += text;
    if (stdout.endsWith("spinning\n")) child.kill("SIGINT");
  });
  child.stdin.end('func spin() -> int = spin()\nprintln("spinning"); spin()\n1 + 1\n');
  await once(child, "close");
  expect(stdout).toBe("spin : () -> int\nspinning\n2\n");
});

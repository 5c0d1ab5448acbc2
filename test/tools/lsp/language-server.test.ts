import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, onTestFinished, test } from "vitest";
import { createProtocolConnection } from "vscode-languageserver-protocol/node";
import { TextDocument } from "vscode-languageserver-textdocument";
import { CLI } from "../../helpers/cli.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";

const CURSOR = "‸";

/** Starts the built server in a folder with these files, and talks to it as an editor does. */
async function editor(files = {}) {
  const folder = temporaryFolder(files);
  const child = spawn(process.execPath, [CLI, "lsp", "--stdio"], { cwd: folder });
  onTestFinished(() => void child.kill());
  const connection = createProtocolConnection(child.stdout, child.stdin);
  const waiting = new Map();
  connection.onNotification("textDocument/publishDiagnostics", ({ uri, version, diagnostics }) =>
    waiting.get(`${uri} ${version}`)?.(diagnostics),
  );
  connection.listen();
  await connection.sendRequest("initialize", { processId: null, rootUri: null, capabilities: {} });
  await connection.sendNotification("initialized", {});

  const uriOf = (name: string) => pathToFileURL(join(folder, name)).href;
  const versions = new Map();
  /** Sets a document's text, in which `‸` marks the cursor. */
  function type(marked: string, name = "main.ai") {
    const uri = uriOf(name);
    const text = marked.replace(CURSOR, "");
    const version = (versions.get(uri) ?? 0) + 1;
    versions.set(uri, version);
    const textDocument = { uri, version, languageId: "aifx", text };
    if (version === 1) connection.sendNotification("textDocument/didOpen", { textDocument });
    else
      connection.sendNotification("textDocument/didChange", {
        textDocument,
        contentChanges: [{ text }],
      });
    const document = TextDocument.create(uri, "aifx", version, text);
    const position = document.positionAt(marked.indexOf(CURSOR));
    const range = { start: position, end: position };
    return {
      diagnostics: () => new Promise((resolve) => waiting.set(`${uri} ${version}`, resolve)),
      ask: (method: string) =>
        connection.sendRequest(`textDocument/${method}`, {
          textDocument,
          position,
          range,
          context: { diagnostics: [] },
          options: {},
        }),
      apply: (edits) => TextDocument.applyEdits(document, edits),
    };
  }
  return { type, uriOf, connection, child };
}

describe("diagnostics", () => {
  test("follow the typing, past a syntax error, in UTF-16 columns", async () => {
    const { type } = await editor();
    expect(await type('func a() = 1 +\r\nfunc b() = ("😀", nope)').diagnostics()).toMatchObject([
      { severity: 1, code: "syntax" },
      {
        code: "unknown-name",
        range: { start: { line: 1, character: 18 }, end: { line: 1, character: 22 } },
      },
    ]);
    expect(await type("func a() = 1").diagnostics()).toEqual([]);
  });

  test("see an unsaved import, and a broken manifest", async () => {
    const { type } = await editor({
      "lib.ai": "export let n = 1",
      "bad/aifx.toml": "[ai]\ndefault = 1",
    });
    const main = type("import ./lib (n)\nfunc main() -> int = n");
    expect(await main.diagnostics()).toEqual([]);
    type('export let n = "one"', "lib.ai");
    expect(await main.diagnostics()).toMatchObject([{ code: "type-mismatch" }]);
    expect(await type("", "bad/main.ai").diagnostics()).toMatchObject([
      { message: expect.stringContaining("aifx.toml:2") },
    ]);
  });
});

test("hover gives types, effects and docs", async () => {
  const { type } = await editor();
  const hover = async (text: string) => (await type(text).ask("hover"))?.contents.value;
  expect(await hover("import std/fs (isDir)\nfunc f( = 1\nfunc g() = is‸Dir")).toMatch(
    /^```aifx\nfunc isDir\(path: string\) -> bool ! \{FS\}\n```\n\n\w/,
  );
  expect(await hover("func f() { let s‸ay = \\s. println(s); 1 }")).toContain(
    "say : (string) -> () ! {IO}",
  );
  expect(await hover("type T = {\n  --- Its size.\n  n: int }\nfunc f(t: T) = t.‸n")).toBe(
    "```aifx\nn: int\n```\n\nIts size.",
  );
  expect(await hover("func f(o: Opt‸ion[int]) = o")).toContain("type Option[a] = Some(a) | None");
  expect(await hover("func f() =  ‸  1")).toBeUndefined();
});

test("definitions are found in the file, in imports and in the standard library", async () => {
  const { type, uriOf } = await editor({ "lib.ai": "\nexport type Shape = Dot | Line" });
  const definition = (text: string) => type(text).ask("definition");
  expect(await definition("func f(x: int) { let x = 2; ‸x }")).toMatchObject({
    uri: uriOf("main.ai"),
    range: { start: { line: 0, character: 21 } },
  });
  expect(await definition("import ./lib as L\nfunc f() = L.Li‸ne")).toMatchObject({
    uri: uriOf("lib.ai"),
    range: { start: { line: 1, character: 26 } },
  });
  expect((await definition("import std/list (ma‸p)")).uri).toMatch(/stdlib\/list\.ai$/);
});

test("completion offers what can stand at the cursor", async () => {
  const { type } = await editor();
  const labels = async (text: string) =>
    (await type(text).ask("completion")).map(({ label }) => label);
  expect(await labels("func f(r: {name: string, age: int}) { r.‸ }")).toEqual(["name", "age"]);
  expect(await labels("import std/rand as R\nfunc f() = R.‸")).toContain("randInt");
  expect(await labels("import std/clock (now, ‸)")).toEqual(["now", "sleep"]);
  expect(await labels("import std/a‸")).toContain("std/ai/tools");
  expect(await labels("func f() ! {IO, ‸} = 1")).toContain("Net");
  expect(await labels("type Own = int\nfunc f(x: ‸) = 1")).toEqual(
    expect.arrayContaining(["Own", "int", "Option"]),
  );
  expect(await labels("-- a ‸ comment")).toEqual([]);
  const inScope = await labels(
    "func other(hidden: int) = 1\nfunc f(count: int) { let total = 1; to‸ }",
  );
  expect(inScope).toEqual(expect.arrayContaining(["total", "count", "other", "println", "match"]));
  expect(inScope).not.toContain("hidden");

  const document = type("func f() = toU‸");
  const upper = (await document.ask("completion")).find(({ label }) => label === "toUpper");
  expect(document.apply(upper.additionalTextEdits)).toBe(
    "import std/string (toUpper)\n\nfunc f() = toU",
  );
});

test("completion and hover work in a line that is half typed", async () => {
  const { type } = await editor({ "lib.ai": "", "main.ai": "", "more/deep.ail": "" });
  const head = "type T = {name: string, age: int}\ntype S = Open | Shut\n";
  const inBody = (line: string) => type(`${head}func f(t: T, s: S) -> T {\n  ${line}\n}\n`);
  const labels = async (document) => (await document.ask("completion")).map(({ label }) => label);
  for (const line of [
    "println(show([t.‸",
    'println("a (${t.‸',
    "if t.‸",
    "if show(t.‸)",
    "match t.‸",
    "t.‸ +",
    'f({name: "", ‸}, s)',
  ])
    expect(await labels(inBody(line)), line).toEqual(["name", "age"]);
  expect((await labels(inBody("f({na‸}, s)"))).slice(0, 2)).toEqual(["name", "age"]);
  expect(await labels(inBody("let total = 1\n  max(1, to‸"))).toContain("total");
  expect(await labels(inBody("match s {\n  Op‸\n}"))).toContain("Open");
  expect(await labels(inBody('"""\n  Say hel‸\n  """'))).toEqual([]);
  expect(await labels(type("import ./‸"))).toEqual(["./lib", "./more/"]);
  expect(await labels(type("import ./more/d‸"))).toEqual(["./more/deep"]);
  expect((await inBody("sh‸ow(").ask("hover")).contents.value).toContain("func show[a](value: a)");
});

test("quick fixes leave a script without mistakes", async () => {
  const { type, uriOf } = await editor();
  for (const [before, after] of [
    ['func f() -> () = print‸ln("")', 'func f() -> () ! {IO} = println("")'],
    ['pure func f(g: () -> int) { print‸ln("") }', 'func f(g: () -> int) ! {IO} { println("") }'],
    ['func f() ! {Clock @limit=1} = print‸ln("")', 'func f() ! {Clock @limit=1, IO} = println("")'],
    [
      'func f() -> int -> int { print‸ln(""); \\x. x }',
      'func f() -> (int -> int) ! {IO} { println(""); \\x. x }',
    ],
    [
      "import std/string (trim)\nfunc f() = to‸Upper",
      "import std/string (trim, toUpper)\nfunc f() = toUpper",
    ],
    [
      "-- About.\n--- Doc.\nfunc f(m: Mess‸age) = m",
      "-- About.\nimport std/ai (Message)\n\n--- Doc.\nfunc f(m: Message) = m",
    ],
  ]) {
    const document = type(before);
    const [action] = await document.ask("codeAction");
    expect(document.apply(action.edit.changes[uriOf("main.ai")])).toBe(after);
    expect(await type(after).diagnostics()).toEqual([]);
  }
});

test("formats, keeping line ends, and leaves broken code alone", async () => {
  const { type } = await editor();
  const document = type("func   f( )=1+2\r\n");
  expect(document.apply(await document.ask("formatting"))).toBe("func f() = 1 + 2\r\n");
  expect(await type("func f( = 1").ask("formatting")).toEqual([]);
});

test("stops when it is told to", async () => {
  const { connection, child } = await editor();
  await connection.sendRequest("shutdown");
  await connection.sendNotification("exit");
  expect(await once(child, "exit")).toEqual([0, null]);
});

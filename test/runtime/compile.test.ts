import { execFileSync } from "node:child_process";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { INT } from "../../src/language/check/types.js";
import { GraphUnpacker, PackedGraph } from "../../src/runtime/modules/graph-stream.js";
import { Source } from "../../src/support/source.js";
import { node } from "../helpers/cli.js";
import { testRuntime } from "../helpers/run-script.js";
import { temporaryFolder } from "../helpers/temporary-folder.js";

/** A script that ends with this is too long to be checked in the host's process. */
const PADDING = `\n-- ${"😀".repeat(40_000)}\n`;
const SMALL = "func main() = 1";
const failureOf = (work: Promise<unknown>) =>
  work.then(
    () => expect.unreachable(),
    (error) => error,
  );

describe("a script that is checked in a child process", () => {
  test("runs as a short one does, with the library, the host's modules and a model", async () => {
    const source = `
      import host/stock (count)
      import std/ai (extract)
      import std/list (map)
      import std/map as M
      type Size = Small | Large(int)
      type Item = {name: string, size: Size = Large(2), note: Option[string] = None}
      func twice(x) = (show(x), x)
      func main() ! {AI, Stock} {
        let item = extract[Item]("anything")
        (item, map(count, ["ab", "c"]), twice(-0.0), M.fromList([(1, Small)]))
      }
      func fails(n: int) = 1 / n`;
    const { runtime } = await testRuntime({
      modules: {
        "host/stock": { count: { type: "(string) -> int ! {Stock}", call: (text) => text.length } },
      },
      providers: { fixed: { generate: async () => ({ text: '{"name": "lamp"}' }) } },
    });
    const outcomeOf = async (source: string) => {
      const program = await runtime.compile({ source, name: "job" });
      const caps = program.effects();
      const { value } = await program.run({ caps, ai: { model: "fixed/any" } });
      const { message, scriptStack } = await failureOf(program.run({ entry: "fails", args: [0] }));
      return { caps, value, message, scriptStack, warnings: program.warnings };
    };
    const expected = await outcomeOf(source);
    expect(JSON.stringify(expected.value)).toContain('"size":{"tag":"Large","values":[2]}');
    expect(await outcomeOf(source + PADDING)).toEqual(expected);
  });

  test("finds its imports, and has the same mistakes in the same words", async () => {
    const { runtime } = await testRuntime();
    const mistakesWith = async (padding: string) => {
      const folder = temporaryFolder({
        "main.ai": "import ./other (f)\nimport ./missing\nfunc main() = toUpper(f(1))",
        "other.ai": `export func f(x: int) -> string = x${padding}`,
      });
      const { name, diagnostics } = await failureOf(
        runtime.compile({ path: join(folder, "main.ai") }),
      );
      expect(name).toBe("CompileError");
      return JSON.stringify(diagnostics).replaceAll(folder, "");
    };
    const expected = await mistakesWith("");
    expect(expected).toContain("import std/string");
    expect(await mistakesWith(PADDING)).toBe(expected);
  });

  test.skipIf(process.platform === "win32")(
    "may come from a pipe, which is read once",
    async () => {
      const folder = temporaryFolder({ "long.ai": SMALL + PADDING });
      const path = join(folder, "pipe.ai");
      execFileSync("mkfifo", [path]);
      const { runtime } = await testRuntime();
      const writing = node(["-e", "fs.writeFileSync('pipe.ai', fs.readFileSync('long.ai'))"], {
        cwd: folder,
      });
      const program = await runtime.compile({ path });
      await writing;
      expect(await program.run()).toMatchObject({ value: 1 });
    },
  );

  test("crosses whole: any data, with its sharing, its cycles and any depth", () => {
    const copyOf = (root: object) => {
      const unpacker = new GraphUnpacker();
      for (const page of new PackedGraph(root).pages()) unpacker.read(structuredClone(page));
      return unpacker.root;
    };
    const data = fc.anything({
      withMap: true,
      withSet: true,
      key: fc.constantFrom("a", "b", "kind"),
    });
    fc.assert(
      fc.property(data, (value) => void expect(copyOf([value, value])).toEqual([value, value])),
      { seed: 1 },
    );

    const root = { source: new Source("a", `\uFEFF\uFEFF${PADDING}`), type: INT, chain: [] };
    for (let depth = 0; depth < 50_000; depth++) root.chain = [root.chain, root];
    const copy = copyOf(root);
    expect(copy.source).toStrictEqual(root.source);
    expect(copy.type).toBe(INT);
    let links = 0;
    for (let link = copy.chain; link[1] === copy; link = link[0]) links++;
    expect(links).toBe(50_000);
  });
});

describe.each([
  ["a short script", SMALL],
  ["a long script", SMALL + PADDING],
])("%s", (_, source) => {
  test("is stopped by its signal, before or while it is compiled", async () => {
    const { runtime } = await testRuntime();
    const controller = new AbortController();
    const { signal } = controller;
    const during = failureOf(runtime.compile({ source, signal }));
    if (source !== SMALL) await new Promise((resolve) => setTimeout(resolve, 20));
    controller.abort("enough");
    for (const error of [await during, await failureOf(runtime.compile({ source, signal }))]) {
      expect(error).toMatchObject({
        name: "RunError",
        code: "Aborted",
        message: "compiling was cancelled",
        cause: "enough",
      });
    }
    expect(await (await runtime.compile({ source })).run()).toMatchObject({ value: 1 });
  });

  test("is stopped by `close`", async () => {
    const { runtime } = await testRuntime();
    const compiling = failureOf(runtime.compile({ source }));
    await runtime.close();
    expect(await compiling).toMatchObject({ code: "Aborted", message: "the runtime was closed" });
  });

  test("is stopped at each limit", async () => {
    const { runtime } = await testRuntime();
    await expect(runtime.compile({ source, limits: { timeoutMs: 0.001 } })).rejects.toMatchObject({
      name: "RunError",
      code: "LimitExceeded",
      message: "time limit exceeded: compiling passed its timeout of 0.000001 s",
    });
    await expect(runtime.compile({ source, limits: { memoryMb: 0.001 } })).rejects.toMatchObject({
      name: "RunError",
      code: "LimitExceeded",
      message: "memory limit exceeded: compiling needs more than 0.001 MB",
    });
  });
});

test("malformed limits are refused, and a misplaced one is warned of", async () => {
  const { runtime, warnings } = await testRuntime();
  for (const [options, message] of [
    [{ limits: { memoryMb: 0 } }, "`limits.memoryMb` must be a number above 0"],
    [{ limits: { timeoutMs: "5" } }, "`limits.timeoutMs` must be a number above 0"],
    [{ limits: { steps: 5 } }, "there is no option `limits.steps`"],
    [{ limits: null }, "`limits` must be an object"],
    [{ signal: new AbortController() }, "`signal` must be an AbortSignal"],
  ]) {
    await expect(runtime.compile({ source: SMALL, ...options })).rejects.toMatchObject({
      name: "RunError",
      code: "HostError",
      message: expect.stringContaining(message),
    });
  }
  await runtime.compile({ source: SMALL, id: 7, limit: {}, memoryMb: 1 });
  expect(warnings).toEqual([
    "`compile` has no option `limit`; did you mean `limits`?",
    "`compile` has no option `memoryMb`; put it in `limits`",
  ]);
});

test("where no child can start, only a long script with limits is refused", async () => {
  const { execPath } = process;
  process.execPath = join(temporaryFolder(), "no-node");
  onTestFinished(() => void (process.execPath = execPath));
  const { runtime, warnings } = await testRuntime();
  const limits = { memoryMb: 32 };

  await runtime.compile({ source: SMALL, limits });
  expect(warnings).toEqual([]);
  await expect(runtime.compile({ source: SMALL + PADDING, limits })).rejects.toMatchObject({
    code: "HostError",
    message: expect.stringContaining("needs a child process"),
  });
  const program = await runtime.compile({ source: SMALL + PADDING });
  expect(await program.run()).toMatchObject({ value: 1 });
  expect(warnings).toEqual([expect.stringContaining("it is compiled in this process")]);
});

test("imports nest as deep as they may, and the event loop turns between them", async () => {
  const files = Object.fromEntries(
    Array.from({ length: 500 }, (_, n) => [
      `m${n}.ai`,
      `import ./m${n + 1} as M\nexport func f() -> int = M.f()`,
    ]),
  );
  const folder = temporaryFolder({ ...files, "m500.ai": "export func f() = 7" });
  const { runtime } = await testRuntime();
  let hasTurned = false;
  setImmediate(() => (hasTurned = true));
  const program = await runtime.compile({ path: join(folder, "m0.ai") });
  expect(hasTurned).toBe(true);
  expect(await program.run({ entry: "f" })).toMatchObject({ value: 7 });
});

test("with no limit, a program too large for the heap is refused, and the host lives", async () => {
  const host = `
    import { createRuntime } from "./dist/index.js";
    const runtime = await createRuntime({ env: {} });
    const source = "func main() = [" + "1,".repeat(100_000) + "]";
    await runtime.compile({ source }).catch(({ code, message }) => console.log(code, message));`;
  const { code, stdout } = await node([
    "--max-old-space-size=32",
    "--input-type=module",
    "-e",
    host,
  ]);
  expect(stdout).toMatch(/^LimitExceeded .* too much for this process's heap/);
  expect(code).toBe(0);
});

test("a long function's code counts towards the run that first calls it", async () => {
  const { runtime } = await testRuntime();
  const program = await runtime.compile({
    source: `func main(x: int) { ${"let y = x * x; ".repeat(5000)} y }`,
  });
  await expect(program.run({ args: [1], limits: { memoryMb: 0.1 } })).rejects.toMatchObject({
    code: "LimitExceeded",
  });
  // They take over the half-written routine, and share the rest of it.
  const results = await Promise.all([2, 3].map((x) => program.run({ args: [x] })));
  expect(results.map(({ value }) => value)).toEqual([4, 9]);
});

test("positions and lines are right anywhere in a long text", () => {
  const piece = fc.constantFrom(
    "\n",
    "\n\n",
    "a",
    "😀",
    "\udc00",
    "x".repeat(254),
    "😀".repeat(200),
  );
  const isRight = (pieces: string[], place: number) => {
    const source = new Source("text", pieces.join(""));
    const offset = place % (source.text.length + 1);
    const before = source.text.slice(0, offset).split("\n");
    const line = before.length;
    expect(source.position(offset)).toEqual({ line, column: [...before.at(-1)].length + 1 });
    const lines = source.text.split("\n");
    const start = offset - before.at(-1).length;
    expect(source.lineSpan(line)).toMatchObject({ start, end: start + lines[line - 1].length });
    const end = source.text.length;
    expect(source.lineSpan(lines.length + 1)).toMatchObject({ start: end, end });
  };
  fc.assert(fc.property(fc.array(piece, { size: "medium" }), fc.nat(), isRight), { seed: 1 });
});

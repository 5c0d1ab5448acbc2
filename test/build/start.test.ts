import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CheckedLibrary } from "../../src/runtime/modules/checked-library.js";
import { GraphWriter } from "../../src/runtime/modules/object-graph.js";
import { StandardLibrary } from "../../src/runtime/modules/standard-library.js";
import { node, ROOT } from "../helpers/cli.js";
import { temporaryFolder } from "../helpers/temporary-folder.js";

const SCRIPT = `import std/list (last)\nexport func main() = last([1, 2])`;

/** A copy of the built package, which a test may damage. */
function installed() {
  const cwd = temporaryFolder({ "package.json": `{"type": "module"}`, "main.ai": SCRIPT });
  for (const name of ["dist", "stdlib"]) {
    const filter = (path) => !path.startsWith(join(ROOT, "dist", "types"));
    fs.cpSync(join(ROOT, name), join(cwd, name), { recursive: true, filter });
  }
  fs.symlinkSync(join(ROOT, "node_modules"), join(cwd, "node_modules"), "junction");
  const bundle = fs.readdirSync(join(cwd, "dist")).find((name) => /^aifx-\w+\.js$/.test(name));
  const platform = `${process.version}-${process.platform}-${process.arch}`;
  return {
    cwd,
    bundle: join(cwd, "dist", bundle),
    cache: join(cwd, "dist", `${bundle}.${platform}.cache`),
    run: (...flags) => node([...flags, "dist/cli.js", "run", "main.ai"], { cwd }),
  };
}

const RAN = { code: 0, stdout: "Some(2)\n", stderr: "" };

test("the first run on another Node makes a cache that only its owner can write", async () => {
  const { cache, run } = installed();
  fs.rmSync(cache);
  expect(await run("--stack-size=900")).toEqual(RAN);
  expect(fs.existsSync(cache)).toBe(false);
  expect(await run()).toEqual(RAN);
  const made = fs.statSync(cache);
  if (process.platform !== "win32") expect(made.mode & 0o022).toBe(0);
  expect(await run()).toEqual(RAN);
  expect(fs.statSync(cache).ino).toBe(made.ino);
});

test("a cache that is cut short, or that can't be written, changes nothing", async () => {
  const { cwd, cache, run } = installed();
  fs.truncateSync(cache, 1000);
  expect(await run()).toEqual(RAN);
  fs.rmSync(cache);
  fs.mkdirSync(cache);
  expect(await run()).toEqual(RAN);
  expect(fs.readdirSync(join(cwd, "dist")).filter((name) => name.endsWith(".tmp"))).toEqual([]);
});

test.skipIf(process.platform === "win32")("a cache that others can write is replaced", async () => {
  const { bundle, cache, run } = installed();
  fs.chmodSync(bundle, 0o644);
  fs.chmodSync(cache, 0o666);
  expect(await run()).toEqual(RAN);
  expect(fs.statSync(cache).mode & 0o022).toBe(0);
});

test("a standard module that has changed since the build is checked again", async () => {
  const { cwd, run } = installed();
  // `std/list` is as it was, but it imports this one.
  const path = join(cwd, "stdlib", "map.ai");
  fs.appendFileSync(path, "\nexport func added() -> int = 7\n");
  fs.writeFileSync(
    join(cwd, "main.ai"),
    `import std/list (dedup)\nimport std/map (added)\nexport func main() = dedup([added(), 7])`,
  );
  expect(await run()).toEqual({ ...RAN, stdout: "[7]\n" });
});

test("the standard library reads back as it was checked", () => {
  const text = new StandardLibrary().write();
  const stored = new CheckedLibrary(Buffer.from(text));
  const library = new StandardLibrary(stored);
  for (const id of library.ids) expect(library.load(id) === stored.get(id).module, id).toBe(true);
  // Writing follows every field, and numbers each object by its identity.
  expect(library.write() === text).toBe(true);
});

test("what can't be stored is refused", () => {
  expect(() => new GraphWriter().add({ at: new Date() })).toThrow("holds a Date");
  expect(() => new GraphWriter().add([() => 1])).toThrow("holds a function");
});

test("every package that the bundle requires is one that Node 20.18 can require", () => {
  const code = fs.readFileSync(installed().bundle, "utf8");
  const ids = new Set(
    Array.from(code.matchAll(/= (?:__toESM\()?require\("([^"]+)"\)/g), ([, id]) => id),
  );
  expect(ids).toContain("htmlparser2");
  const flags = process.features.require_module ? ["--no-experimental-require-module"] : [];
  const script = `for (const id of ${JSON.stringify([...ids])}) require(id)`;
  execFileSync(process.execPath, [...flags, "-e", script], { cwd: join(ROOT, "dist") });
});

test("V8 accepts the cache that the build's run left, though that run changed its flags", () => {
  const { bundle, cache } = installed();
  const script = `const [code, cache] = process.argv.slice(1).map((path) => fs.readFileSync(path));
    new vm.Script(code.toString(), { cachedData: cache }).cachedDataRejected`;
  expect(execFileSync(process.execPath, ["-p", script, bundle, cache]).toString()).toBe("false\n");
});

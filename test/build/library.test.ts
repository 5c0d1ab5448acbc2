import { join } from "node:path";
import { runInThisContext } from "node:vm";
import { build } from "esbuild";
import { expect, test } from "vitest";
import generated from "../../src/runtime/modules/checked-library.js?generated";
import { GraphReader, GraphWriter } from "../../src/runtime/modules/object-graph.js";
import { node, ROOT } from "../helpers/cli.js";
import { temporaryFolder } from "../helpers/temporary-folder.js";

test("the standard library reads back as it was checked", () => {
  const [reader, writer] = [new GraphReader(generated.graph), new GraphWriter()];
  // Writing follows every field, and numbers each object by its identity.
  for (const number of Object.values(generated.numbers)) {
    expect(writer.add(reader.get(number))).toBe(number);
  }
  const textOf = ({ layouts, pages }) => JSON.stringify([layouts, pages.map((page) => page())]);
  expect(textOf(runInThisContext(`(${writer.toCode()})`)) === textOf(generated.graph)).toBe(true);
});

test("what can't be stored is refused", () => {
  expect(() => new GraphWriter().add({ at: new Date() })).toThrow("holds a Date");
  expect(() => new GraphWriter().add([() => 1])).toThrow("holds a function");
});

test("the library needs no package but its optional peer, and looks for no file of its own", async () => {
  const { metafile, outputFiles } = await build({
    entryPoints: [join(ROOT, "dist/index.js")],
    bundle: true,
    platform: "node",
    format: "esm",
    packages: "external",
    metafile: true,
    write: false,
  });
  const { imports } = Object.values(metafile.outputs)[0];
  const packages = imports.map(({ path }) => path).filter((path) => !path.startsWith("node:"));
  expect(packages).toEqual(["@opentelemetry/api"]);
  expect(outputFiles[0].text.includes("import.meta.dirname")).toBe(false);
});

test("a Node that can't require an ES module gets the same exports", async () => {
  const flags = process.features.require_module ? ["--no-experimental-require-module"] : [];
  const script = `import("aifx").then((imported) => console.log(JSON.stringify(
    [imported, require("aifx")].map((each) => Object.keys(each).sort()))))`;
  const { stdout } = await node([...flags, "-e", script], { cwd: ROOT });
  const [imported, required] = JSON.parse(stdout);
  expect(imported).toContain("createRuntime");
  expect(required).toEqual(imported);
});

test("a bundled host reaches every part that is loaded on first use", async () => {
  const cwd = temporaryFolder({});
  const options = { bundle: true, platform: "node", format: "esm", outfile: join(cwd, "host.mjs") };
  await build({ entryPoints: [join(ROOT, "test/build/host.ts")], ...options });
  const pdf = join(ROOT, "test/library/documents/fixtures/notes.pdf");
  expect(await node(["host.mjs", pdf], { cwd })).toEqual({ code: 0, stdout: "ok\n", stderr: "" });
});

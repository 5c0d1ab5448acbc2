import { build } from "esbuild";
import { expect, test } from "vitest";
import { ROOT } from "./support/cli.js";

test("no modules of `src` import each other's code in a cycle", async () => {
  const { metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints: ["src/index.ts", "src/cli/main.ts"],
    outdir: "unused",
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    metafile: true,
    write: false,
  });
  const cycles: string[] = [];
  const visited = new Set<string>();
  const visit = (file: string, path: string[]) => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(" -> "));
    if (visited.has(file)) return;
    visited.add(file);
    for (const imported of metafile.inputs[file].imports) {
      if (!imported.external) visit(imported.path, [...path, file]);
    }
  };
  for (const file of Object.keys(metafile.inputs)) visit(file, []);
  expect(visited.size).toBeGreaterThan(100);
  expect(cycles).toEqual([]);
});

import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

/** Writes `dist/types`, with only the declarations that the public API leads to. */
export function writeDeclarations() {
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  execFileSync(process.execPath, [tsc, "--noCheck"], { stdio: "inherit" });

  const needed = new Map([[join("dist/types/index.d.ts"), ""]]);
  for (const path of needed.keys()) {
    const text = readFileSync(path, "utf8");
    needed.set(path, text);
    for (const [, module] of text.matchAll(/(?:from |import\()"(\.[^"]+)\.js"/g)) {
      const imported = join(dirname(path), `${module}.d.ts`);
      if (!needed.has(imported)) needed.set(imported, "");
    }
  }
  rmSync("dist/types", { recursive: true });
  for (const [path, text] of needed) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  }
  // One set serves both formats: an ES module may import CommonJS, but not the other way round.
  writeFileSync("dist/types/package.json", '{ "type": "commonjs" }\n');
  writeFileSync("dist/types/index.d.mts", 'export * from "./index.js";\n');
}

// Builds `dist`. With `--no-types`, leaves the declarations as they are.
//
//   index.js    the library as ES modules, split at each `import()` so that a start loads little
//   aifx.cjs    the library and the command as one script, since only a script can have a code cache
//   index.cjs   the library out of that script, for a Node that can't `require` an ES module
//   cli.js      starts the command out of that script
import { createHash } from "node:crypto";
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { basename, join, relative } from "node:path";
import { bundle, inSources, madeId, madeModule, ROOT, shippedFiles } from "./bundle.js";
import { writeDeclarations } from "./declarations.js";
import { licencesOf } from "./licences.js";

process.chdir(ROOT);
/** The text of each file of `dist`, by its name. */
const files = new Map();

/** A job's program is large and seldom needed, so it has a file of its own, which both formats share. */
const programFiles = {
  name: "program-files",
  setup(build) {
    build.onResolve({ filter: /\?program$/ }, async ({ path, importer }) => {
      const name = `${basename(path, ".js?program")}.cjs`;
      const code = await madeModule(madeId(path, importer));
      files.set(name, code.replace("export default", "module.exports ="));
      return { path: `./${name}`, external: true };
    });
  },
};

/** Split off by `import()`, a CommonJS package would have only a default export. Node gives it names. */
const namedExports = {
  name: "named-exports",
  setup(build) {
    build.onResolve({ filter: /^[\w@]/ }, ({ path, kind }) => {
      const isExternal = isBuiltin(path) || build.initialOptions.external.includes(path);
      if (kind !== "dynamic-import" || isExternal) return undefined;
      return { path: `${path}.mjs`, namespace: "package", pluginData: path };
    });
    build.onLoad({ filter: /./, namespace: "package" }, async ({ pluginData: path }) => {
      const names = Object.keys(await import(path)).filter((name) => /^[a-z]\w*$/i.test(name));
      return { contents: `export { ${names} } from "${path}";`, resolveDir: ROOT };
    });
  },
};

/**
 * esbuild makes a chunk for each set of `import()`s that share code, and each chunk costs a start a
 * millisecond. If every part of ours imports the whole library, all that a start needs is one chunk.
 */
const oneSharedChunk = {
  name: "one-shared-chunk",
  setup(build) {
    build.onResolve({ filter: /^\..*\.js$/ }, ({ path, kind, resolveDir }) => {
      if (kind !== "dynamic-import" || resolveDir.includes("node_modules")) return undefined;
      return { path: relative(ROOT, join(resolveDir, path)), namespace: "part" };
    });
    build.onLoad({ filter: /./, namespace: "part" }, ({ path }) => ({
      contents: `import "./src/index.js"; export * from ${JSON.stringify(`./${path}`)};`,
      resolveDir: ROOT,
    }));
  },
};

/** Every start reads the code. Names stay, and lines stay short, for the sake of stack traces. */
const COMPACT = { minifyWhitespace: true, lineLimit: 200 };

await Promise.all([
  add({
    entryPoints: ["src/index.ts"],
    outdir: "dist",
    format: "esm",
    splitting: true,
    ...COMPACT,
    plugins: [programFiles, namedExports, oneSharedChunk],
  }),
  add({
    stdin: inSources(`export * as library from "./index.ts";
      export const loadCommand = () => import("./tools/cli/main.ts");`),
    outfile: "dist/aifx.cjs",
    format: "cjs",
    plugins: [programFiles],
    ...COMPACT,
    // A cached script can't use `import()`.
    supported: { "dynamic-import": false },
  }),
]);
const buildId = createHash("sha256").update(files.get("aifx.cjs")).digest("hex").slice(0, 16);
await add({
  entryPoints: ["src/tools/cli/launch.ts"],
  outfile: "dist/cli.js",
  format: "esm",
  banner: { js: "#!/usr/bin/env node" },
  define: { AIFX_BUILD_ID: JSON.stringify(buildId) },
});
files.set("index.cjs", 'module.exports = require("./aifx.cjs").library;\n');
files.set("THIRD-PARTY-LICENSES.txt", licencesOf([...shippedFiles]));

mkdirSync("dist", { recursive: true });
for (const name of readdirSync("dist")) {
  if (name !== "types") rmSync(join("dist", name), { recursive: true });
}
for (const [name, text] of files) {
  writeFileSync(join("dist", name), text, { mode: text.startsWith("#!") ? 0o755 : 0o644 });
}
if (!process.argv.includes("--no-types")) writeDeclarations();

async function add(options) {
  for (const { path, text } of await bundle(options)) {
    files.set(basename(path), toAscii(text));
  }
}

/**
 * ASCII needs no decoding, and half the memory. esbuild escapes everything but comments and regular
 * expressions, where this form is valid too.
 */
function toAscii(code) {
  const escape = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return code.replace(/[\u0080-\uffff]/g, escape);
}

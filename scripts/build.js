// Builds `dist`. With `--no-types`, leaves the declarations as they are.
//
// What a start would otherwise repeat is done here: the standard library is checked, and V8
// compiles a typical run. All our code is in one bundle, whose modules are run on first use.
// `cli.js` and `index.js` only load it, with its code cache: see `src/launch`.
import { createHash } from "node:crypto";
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import * as esbuild from "esbuild";
import { writeDeclarations } from "./declarations.js";
import { bundleJob, jobFileOf, PROGRAM_IMPORT } from "./job-programs.js";
import { licencesOf } from "./licences.js";
import { withQuickSpreads } from "./quick-spreads.js";
import { validators } from "./validators.js";
import { warmUp } from "./warm-up.js";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const { version, dependencies, peerDependencies } = JSON.parse(
  readFileSync("package.json", "utf8"),
);

/** Needed on every start, and slow to load file by file. Other packages are loaded on first use. */
const BUNDLED = ["chevrotain", "commander", "eventsource-parser", "fastest-levenshtein"];
/** Needed on many starts, so each is a bundle of its own: the paths that we import, by package. */
const PARTS = {
  toml: ["toml", "toml/lib/parser.js"],
  undici: ["undici/lib/dispatcher/pool.js"],
};
/** A dev dependency, so that nobody installs its servers. */
const MCP_SDK = "mcp-sdk.cjs";

const external = Object.keys({ ...dependencies, ...peerDependencies }).filter(
  (name) => !BUNDLED.includes(name),
);
/** Every file whose code is shipped. */
const inputs = [];

mkdirSync("dist", { recursive: true });
for (const name of readdirSync("dist")) {
  if (name !== "types") rmSync(`dist/${name}`, { recursive: true });
}

const { checkedLibrary } = await evaluate(`
  import { StandardLibrary } from "./runtime/modules/standard-library.ts";
  export const checkedLibrary = new StandardLibrary().write();`);
writeFileSync("dist/stdlib.checked.jsonl", checkedLibrary);

const main = await writeMainBundle(await writeParts());
await writeLauncher(
  "dist/index.js",
  `const { library } = loadBundle("${main}", { isTypical: true });
   export const { ${await exportsOf("src/index.ts")} } = library;`,
);
await writeLauncher(
  "dist/cli.js",
  `const { loadCommand } = loadBundle("${main}", { isTypical: process.argv[2] === "run" });
   await (await loadCommand()).runCommand();`,
  { js: "#!/usr/bin/env node" },
);
chmodSync("dist/cli.js", 0o755);
writeFileSync("dist/THIRD-PARTY-LICENSES.txt", licencesOf(inputs));
await warmUp("dist/cli.js");

if (!process.argv.includes("--no-types")) writeDeclarations();

/** `contents` is a module in `src`. */
function build(contents, options) {
  return esbuild.build({
    stdin: { contents, resolveDir: "src" },
    bundle: true,
    platform: "node",
    target: "node20",
    metafile: true,
    logLevel: "warning",
    ...options,
  });
}

/** Runs some of the sources now, and gives what they export. */
async function evaluate(contents) {
  const outfile = "dist/evaluated.js";
  await build(contents, { outfile, format: "esm", external: ["*?program"] });
  try {
    return await import(pathToFileURL(outfile));
  } finally {
    rmSync(outfile);
  }
}

/** Gives the code of the module that stands for each package in the main bundle. */
async function writeParts() {
  const standIns = {};
  for (const [name, paths] of Object.entries(PARTS)) {
    const loaders = paths.map((path) => `"${path}": () => require("${path}")`);
    const file = await writeBundle(name, `module.exports = { ${loaders} };`);
    standIns[name] = `module.exports = loadPart("${file}");`;
  }
  return standIns;
}

async function writeJob(source) {
  const job = await bundleJob(source, {
    define: { AIFX_VERSION: JSON.stringify(version) },
  });
  inputs.push(...job.inputs);
  const file = `${basename(source, ".ts")}.program.js`;
  writeFileSync(`dist/${file}`, job.code);
  return file;
}

async function writeMainBundle(parts) {
  const sdkPaths = new Set();
  const usePrepared = (builder) => {
    builder.onResolve({ filter: PROGRAM_IMPORT }, async ({ path, importer }) => ({
      path: `./${await writeJob(jobFileOf(path, importer))}`,
      external: true,
    }));
    builder.onResolve({ filter: /^@modelcontextprotocol\/sdk\// }, ({ path }) => {
      sdkPaths.add(path);
      return { path: `./${MCP_SDK}`, external: true };
    });
    builder.onResolve({ filter: /^[^./]/ }, ({ path, namespace }) => {
      if (namespace === "in-part") return { path, namespace: "part" };
      return Object.values(PARTS).flat().includes(path)
        ? { path, namespace: "in-part" }
        : undefined;
    });
    builder.onLoad({ filter: /./, namespace: "in-part" }, ({ path }) => ({
      contents: `module.exports = require("${path.split("/")[0]}")["${path}"]();`,
    }));
    builder.onLoad({ filter: /./, namespace: "part" }, ({ path }) => ({ contents: parts[path] }));
  };
  const file = await writeBundle(
    "aifx",
    `export * as library from "./index.ts";
     export const loadCommand = () => import("./tools/cli/main.ts");`,
    {
      external,
      plugins: [{ name: "use-prepared", setup: usePrepared }, validators],
      define: { AIFX_VERSION: JSON.stringify(version), "import.meta.url": "bundleUrl" },
    },
  );

  const sdk = [...sdkPaths].map((path) => `export * from "${path}";`).join("\n");
  const { metafile } = await build(sdk, { outfile: `dist/${MCP_SDK}`, format: "cjs", external });
  inputs.push(...Object.keys(metafile.inputs));
  return file;
}

/** Writes what `loadBundle` takes. Its name holds a hash, so no other build's cache can fit it. */
async function writeBundle(name, contents, options) {
  const { outputFiles, metafile } = await build(contents, {
    ...options,
    format: "cjs",
    banner: {
      js: '(function (module, require, importPackage, loadPart, bundleUrl) {\n"use strict";',
    },
    footer: { js: "})" },
    write: false,
  });
  inputs.push(...Object.keys(metafile.inputs));
  let code = toAscii(withQuickSpreads(outputFiles[0].text));
  // A cached script can't use `import()`, so its loader does that for it.
  for (const { path, kind } of Object.values(metafile.outputs)[0].imports) {
    if (kind !== "dynamic-import") continue;
    code = code.replaceAll(`import("${path}")`, `importPackage("${path}")`);
  }
  const file = `${name}-${createHash("sha256").update(code).digest("hex").slice(0, 12)}.js`;
  writeFileSync(`dist/${file}`, code);
  return file;
}

/** esbuild escapes everything but comments and regular expressions, where this form is valid too. */
function toAscii(code) {
  const escape = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return code.replace(/[\u0080-\uffff]/g, escape);
}

async function exportsOf(path) {
  const options = { entryPoints: [path], format: "esm", metafile: true, write: false };
  const { metafile } = await esbuild.build(options);
  return Object.values(metafile.outputs)[0].exports;
}

function writeLauncher(outfile, statements, banner) {
  const contents = `import { loadBundle } from "./launch/load-bundle.ts";\n${statements}`;
  return build(contents, { outfile, format: "esm", banner });
}

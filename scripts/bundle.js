// How `src` is bundled, for the build, the tests and the fuzzer alike. An import of `./x.js` may end in:
//
// - `?program`, which gives the job in `x.ts` as the text of a whole program. The host pipes that to a
//   child process, so no file has to be found at run time.
// - `?generated`, which runs `x.ts` now. Its default export is the code of the module to import.
// - `?NAME.validator`, which gives ajv's code for the schema that `x.ts` exports as `NAME`. It stops
//   at the first error, and `?NAME.thorough.validator` finds them all.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { compileFunction } from "node:vm";
import * as esbuild from "esbuild";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));
const SOURCES = join(ROOT, "src");
const { version, peerDependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));

/** Chevrotain's own bundle. Its entry leads to 700 files, which take half a second to load. */
export const CHEVROTAIN = fileURLToPath(
  new URL("../chevrotain.mjs", import.meta.resolve("chevrotain")),
);

/** Every file that has gone into a bundle that may be shipped. */
export const shippedFiles = new Set();

export const MADE_IMPORT = /\.js\?(program|generated|\w+(?:\.thorough)?\.validator)$/;
const made = new Map();

/** Names the module that such an import stands for, wherever it is imported from. */
export function madeId(specifier, importer) {
  return relative(ROOT, join(dirname(importer), specifier));
}

/** Gives that module's code. */
export function madeModule(id) {
  if (!made.has(id)) made.set(id, make(id));
  return made.get(id);
}

async function make(id) {
  const file = JSON.stringify(join(ROOT, id.replace(MADE_IMPORT, ".ts")));
  const [, kind] = MADE_IMPORT.exec(id);
  if (kind === "program") return `export default ${JSON.stringify(await programOf(file))};`;
  const name = kind === "generated" ? "default" : kind.split(".")[0];
  const { value } = await importSource(`export { ${name} as value } from ${file};`);
  if (kind === "generated") return value;
  const { validatorCode } = await import("./validators.js");
  return validatorCode(name, value, { allErrors: kind.includes(".thorough.") });
}

const madeImports = {
  name: "made-imports",
  setup(build) {
    build.onResolve({ filter: MADE_IMPORT }, ({ path, importer }) => ({
      path: madeId(path, importer),
      namespace: "made",
    }));
    build.onLoad({ filter: /./, namespace: "made" }, async ({ path }) => ({
      contents: await madeModule(path),
    }));
  },
};

/** The MCP client would load and set up ajv, for 40 ms, though we check tools' schemas ourselves. */
const mcpWithoutAjv = {
  name: "mcp-without-ajv",
  setup(build) {
    build.onLoad({ filter: /@modelcontextprotocol.*ajv-provider\.js$/ }, () => ({
      contents: "export class AjvJsonSchemaValidator {}",
    }));
  },
};

const BY_FORMAT = {
  // The CommonJS packages within need Node's modules, and a host's ES bundle has no `require`.
  esm: { banner: "const require = process.getBuiltinModule;" },
  cjs: { banner: '"use strict";', define: { "import.meta.dirname": "__dirname" } },
};

function runEsbuild({ plugins = [], define, ...options }) {
  const usual = BY_FORMAT[options.format];
  return esbuild.build({
    absWorkingDir: ROOT,
    bundle: true,
    platform: "node",
    target: "node20",
    external: Object.keys(peerDependencies),
    alias: { chevrotain: CHEVROTAIN },
    banner: { js: usual.banner },
    define: { AIFX_VERSION: JSON.stringify(version), ...usual.define, ...define },
    plugins: [...plugins, madeImports, mcpWithoutAjv],
    write: false,
    logLevel: "warning",
    ...options,
  });
}

/** Takes esbuild's options, and gives its output files. Only the optional peers are left out. */
export async function bundle(options) {
  const { outputFiles, metafile } = await runEsbuild({ ...options, metafile: true });
  for (const file of Object.keys(metafile.inputs)) shippedFiles.add(file);
  return outputFiles;
}

/** For `stdin`: a module that lies in `src`. */
export const inSources = (contents) => ({ contents, resolveDir: SOURCES });

/** Runs parts of `src`, given a module that exports them. */
export async function importSource(contents) {
  const { outputFiles } = await runEsbuild({
    stdin: inSources(contents),
    format: "cjs",
  });
  const module = { exports: {} };
  const run = compileFunction(outputFiles[0].text, ["module", "require", "__dirname"]);
  run(module, createRequire(import.meta.url), SOURCES);
  return module.exports;
}

async function programOf(quotedPath) {
  const [{ text }] = await bundle({
    stdin: inSources(`import work from ${quotedPath};
      import { serve } from "./support/system/jobs/serve.ts";
      serve(work, receive);`),
    format: "cjs",
    minifyWhitespace: true,
    plugins: [withoutJobs],
  });
  return text;
}

/** A job starts no jobs, and its program would otherwise wait for itself to be made. */
const withoutJobs = {
  name: "without-jobs",
  setup: (build) => build.onResolve({ filter: /\?program$/ }, () => ({ external: true })),
};

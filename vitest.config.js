import { dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { defineConfig } from "vitest/config";
import { bundleJob, jobFileOf, PROGRAM_IMPORT } from "./scripts/job-programs.js";
import { VALIDATOR_IMPORT, validatorCode } from "./scripts/validators.js";

/** As the build does. Loaded file by file, each `case` of the dispatch loop is a property lookup. */
const inlineOpcodes = {
  name: "inline-opcodes",
  enforce: "pre",
  async load(id) {
    if (!id.endsWith("/src/language/vm/interpreter.ts")) return undefined;
    const keepOtherImports = ({ path, kind }) =>
      kind === "entry-point" || path === "./opcodes.js" ? undefined : { external: true };
    const { outputFiles } = await build({
      entryPoints: [id],
      bundle: true,
      write: false,
      format: "esm",
      plugins: [{ name: "only", setup: (on) => on.onResolve({ filter: /./ }, keepOtherImports) }],
    });
    return outputFiles[0].text;
  },
};

const JOB_PREFIX = "\0job:";
const jobPrograms = {
  name: "job-programs",
  enforce: "pre",
  resolveId: (id, importer) =>
    PROGRAM_IMPORT.test(id) ? JOB_PREFIX + jobFileOf(id, importer) : undefined,
  load: async (id) =>
    id.startsWith(JOB_PREFIX) ? (await bundleJob(id.slice(JOB_PREFIX.length))).code : undefined,
};

const VALIDATOR_PREFIX = "\0validator:";
const validators = {
  name: "validators",
  enforce: "pre",
  resolveId: (id, importer) =>
    VALIDATOR_IMPORT.test(id) ? VALIDATOR_PREFIX + resolve(dirname(importer), id) : undefined,
  load: (id) =>
    id.startsWith(VALIDATOR_PREFIX) ? validatorCode(id.slice(VALIDATOR_PREFIX.length)) : undefined,
};

/** Chevrotain's own bundle. Its entry loads 700 files, which each test file would wait for. */
const chevrotain = fileURLToPath(new URL("../chevrotain.mjs", import.meta.resolve("chevrotain")));

export default defineConfig({
  resolve: { alias: { chevrotain } },
  plugins: [inlineOpcodes, jobPrograms, validators],
  test: {
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Most tests wait for a child process or a socket, so no core needs to be kept free.
    maxWorkers: "100%",
    // Those in a project of their own need more than Node, and so are not part of `npm test`.
    projects: [
      {
        extends: true,
        test: {
          name: "node",
          include: ["test/**/*.test.ts"],
          exclude: [
            "test/tools/viewer/**",
            "test/tools/lsp/neovim/**",
            "test/tools/restate/**",
            "**/node_modules/**",
          ],
        },
      },
      { extends: true, test: { name: "browser", include: ["test/tools/viewer/*.test.ts"] } },
      { extends: true, test: { name: "neovim", include: ["test/tools/lsp/neovim/*.test.ts"] } },
    ],
  },
});

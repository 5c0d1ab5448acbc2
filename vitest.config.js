import { build } from "esbuild";
import { defineConfig } from "vitest/config";
import { CHEVROTAIN, MADE_IMPORT, madeId, madeModule } from "./scripts/bundle.js";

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

const MADE = "\0made:";
const madeImports = {
  name: "made-imports",
  enforce: "pre",
  resolveId: (id, importer) =>
    id.startsWith(".") && MADE_IMPORT.test(id) ? MADE + madeId(id, importer) : undefined,
  load: (id) => (id.startsWith(MADE) ? madeModule(id.slice(MADE.length)) : undefined),
};

export default defineConfig({
  resolve: { alias: { chevrotain: CHEVROTAIN } },
  plugins: [inlineOpcodes, madeImports],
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

import { build } from "esbuild";
import { defineConfig } from "vitest/config";

/** As the build does. Loaded file by file, each `case` of the dispatch loop is a property lookup. */
const inlineOpcodes = {
  name: "inline-opcodes",
  enforce: "pre",
  async load(id) {
    if (!id.endsWith("/src/vm/interpreter.ts")) return undefined;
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

export default defineConfig({
  plugins: [inlineOpcodes],
  test: { include: ["test/**/*.test.ts"], testTimeout: 60_000, hookTimeout: 60_000 },
});

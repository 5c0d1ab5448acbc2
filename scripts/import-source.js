import { fileURLToPath } from "node:url";
import { build } from "esbuild";

/** Imports parts of `src` that the package doesn't export, given a module that exports them. */
export async function importSource(contents) {
  const resolveDir = fileURLToPath(new URL("../src", import.meta.url));
  const { outputFiles } = await build({
    stdin: { contents, resolveDir },
    bundle: true,
    format: "esm",
    platform: "node",
    write: false,
  });
  const encoded = Buffer.from(outputFiles[0].contents).toString("base64");
  return import(`data:text/javascript;base64,${encoded}`);
}

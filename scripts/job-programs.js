// `import("./x.js?program")` gives the job in `x.ts` as text: one program, with all that it imports,
// that the host pipes to a child process. So it survives any bundler. See `src/support/system/jobs/pool.ts`.
import { dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import * as esbuild from "esbuild";

export const PROGRAM_IMPORT = /\.js\?program$/;

const SERVE = fileURLToPath(new URL("../src/support/system/jobs/serve.ts", import.meta.url));

export function jobFileOf(specifier, importer) {
  return resolve(dirname(importer), specifier.replace(PROGRAM_IMPORT, ".ts"));
}

/** Gives the code of the module whose default export is the program, and the files that are in it. */
export async function bundleJob(file, options) {
  const contents = `import work from ${JSON.stringify(file)};
    import { serve } from ${JSON.stringify(SERVE)};
    serve(work, receive);`;
  const { outputFiles, metafile } = await esbuild.build({
    stdin: { contents, resolveDir: dirname(file) },
    bundle: true,
    platform: "node",
    target: "node20",
    format: "cjs",
    // A job starts no jobs.
    external: ["*?program"],
    // A job is told where our files are, and never reaches the code that looks for them.
    logOverride: { "empty-import-meta": "silent" },
    minifyWhitespace: true,
    metafile: true,
    write: false,
    logLevel: "warning",
    ...options,
  });
  const program = `"use strict";${outputFiles[0].text}`;
  return {
    code: `export default ${JSON.stringify(program)};`,
    inputs: Object.keys(metafile.inputs),
  };
}

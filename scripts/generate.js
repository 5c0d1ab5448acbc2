// Writes the files that are made from the source. With `--check`, lists the stale ones and fails.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { generateEbnf } from "./grammar.js";
import { importSource } from "./bundle.js";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const { manifestSchema } = await importSource(
  'export { manifestSchema } from "./manifest/schema.js";',
);
const files = {
  "grammar/aifx.ebnf": await generateEbnf(),
  "grammar/aifx.schema.json": `${JSON.stringify(manifestSchema, null, 2)}\n`,
  "docs/reference/stdlib.md": execFileSync(process.execPath, ["dist/cli.js", "docs"], {
    encoding: "utf8",
  }),
};

for (const [path, text] of Object.entries(files)) {
  if (!process.argv.includes("--check")) {
    writeFileSync(path, text);
  } else if (readFileSync(path, "utf8") !== text) {
    console.log(`${path} is stale: run \`npm run generate\``);
    process.exitCode = 1;
  }
}

// Lets `npm start` and `npm test` work on a fresh clone, and after an edit.
import { execSync } from "node:child_process";
import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";

// Standard output belongs to the script that runs next.
const run = (command) => execSync(command, { stdio: ["ignore", 2, 2] });
const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function isStale() {
  const built = modified("dist/types/index.d.ts");
  const sources = ["src", "stdlib", "scripts"].flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((file) => join(folder, file)),
  );
  return (
    !existsSync("dist/cli.js") ||
    [...sources, "package.json"].some((file) => modified(file) > built)
  );
}

if (!existsSync("node_modules/vitest")) run("npm ci --include=dev");
if (isStale()) run("npm run build");

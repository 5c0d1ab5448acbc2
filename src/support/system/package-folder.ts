import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { foldersUpward } from "./paths.js";

/** A folder that ships with aifx. This file lies at another depth in the sources than in the bundle. */
export function packageFolder(name: "stdlib" | "templates"): string {
  for (const folder of foldersUpward(dirname(fileURLToPath(import.meta.url)))) {
    if (existsSync(join(folder, "stdlib", "prelude.ai"))) return join(folder, name);
  }
  throw new Error(
    "the `stdlib` folder of aifx is missing; if you bundle your program, leave aifx external",
  );
}

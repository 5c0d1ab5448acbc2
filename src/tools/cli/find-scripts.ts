import { readdirSync, statSync } from "node:fs";
import { extname, join } from "node:path";
import { SCRIPT_EXTENSIONS } from "../../runtime/modules/locate.js";
import { describeFileError } from "../../support/system-error.js";
import { Refusal } from "./exit.js";

/** A file stands for itself, and a folder for the scripts under it, outside hidden folders and `node_modules`. */
export function findScripts(paths: readonly string[]): string[] {
  const found = paths.flatMap((path) => {
    try {
      return statSync(path).isDirectory() ? scriptsUnder(path) : [path];
    } catch (error) {
      throw new Refusal(`cannot read ${path}: ${describeFileError(error)}`);
    }
  });
  if (found.length === 0) throw new Refusal(`there are no .ai files in ${paths.join(", ")}`);
  return [...new Set(found)];
}

function scriptsUnder(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith(".") && name !== "node_modules")
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return scriptsUnder(path);
      return SCRIPT_EXTENSIONS.includes(extname(path)) ? [path] : [];
    });
}

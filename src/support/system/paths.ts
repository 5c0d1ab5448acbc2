import { existsSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";

/** Whether `path` is `folder` or lies under it. Both are absolute, and links are not followed. */
export function isWithin(folder: string, path: string): boolean {
  const route = relative(folder, path);
  return route.split(sep)[0] !== ".." && !isAbsolute(route);
}

/** From the working directory if the path is under it, and otherwise whole. */
export function displayPath(path: string): string {
  return (isWithin(process.cwd(), path) && relative(process.cwd(), path)) || path;
}

/** `start`, then each folder above it. */
export function* foldersUpward(start: string): Generator<string> {
  let folder = resolve(start);
  for (; dirname(folder) !== folder; folder = dirname(folder)) yield folder;
  yield folder;
}

/** A folder that ships with aifx. Not for the library, which a host may have bundled and moved. */
export function packageFolder(name: "stdlib" | "templates"): string {
  for (const folder of foldersUpward(import.meta.dirname)) {
    if (existsSync(join(folder, "stdlib", "prelude.ai"))) return join(folder, name);
  }
  throw new Error("the `stdlib` folder of aifx is missing");
}

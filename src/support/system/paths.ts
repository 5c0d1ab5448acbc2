import { dirname, isAbsolute, relative, resolve, sep } from "node:path";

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

import { existsSync } from "node:fs";
import { stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import { foldersUpward } from "../support/system/paths.js";

const MANIFEST_NAMES = ["aifx.toml", "ailang.toml"];

/** The absolute path of the manifest in `folder`, or in the nearest folder above it with one. */
export async function findManifest(folder: string): Promise<string | undefined> {
  for (const each of foldersUpward(folder)) {
    const path = await manifestIn(each);
    if (path !== undefined) return path;
  }
  return undefined;
}

export async function manifestIn(folder: string): Promise<string | undefined> {
  for (const name of MANIFEST_NAMES) {
    const path = join(folder, name);
    // Every start looks, mostly in vain, and this way of finding nothing is far quicker.
    if (existsSync(path) && (await stat(path).catch(() => undefined))?.isFile()) return path;
  }
  return undefined;
}

/** Searches as Node does. `vendor/name` is also looked for as npm spells it, `@vendor/name`. */
export async function findInNodeModules(from: string, name: string): Promise<string | undefined> {
  const spellings = /^[^@].*\//.test(name) ? [name, `@${name}`] : [name];
  for (const folder of foldersUpward(from)) {
    for (const spelling of spellings) {
      const path = join(folder, "node_modules", spelling);
      if (await isFolder(path)) return path;
    }
  }
  return undefined;
}

export async function isFolder(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined))?.isDirectory() ?? false;
}

/** A path in a manifest means the same on every system, whichever slash it was written with. */
export function resolveWritten(folder: string, path: string): string {
  return resolve(folder, path.replaceAll("\\", "/"));
}

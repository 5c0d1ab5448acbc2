/**
 * Starts a bundle that `scripts/build.js` wrote. It is one function expression rather than a
 * module, because Node 20 can give a code cache only to a script.
 */
import { CodeCache } from "./code-cache.js";
import { requireOnUse } from "./require-on-use.js";

// Importing a built-in module would run all of its getters, and so load what they stand for.
const { readFileSync } = process.getBuiltinModule("node:fs");
const { createRequire } = process.getBuiltinModule("node:module");
const { fileURLToPath } = process.getBuiltinModule("node:url");
const { Script } = process.getBuiltinModule("node:vm");

type Bundle = (
  module: { exports: unknown },
  require: (id: string) => unknown,
  importPackage: (id: string) => Promise<unknown>,
  loadPart: (name: string) => unknown,
  bundleUrl: string,
) => void;

/** With `isTypical`, what this process compiles is worth keeping, if nothing has been kept yet. */
export function loadBundle(name: string, { isTypical }: { isTypical: boolean }): unknown {
  const url = new URL(name, import.meta.url);
  const filename = fileURLToPath(url);
  const source = readBundle(filename);
  const cache = new CodeCache(filename);
  const cachedData = cache.read();
  const script = new Script(source, { filename, cachedData });
  if (!cachedData && isTypical) cache.writeAtExit(script);

  const module = { exports: {} };
  const start = script.runInThisContext() as Bundle;
  const loadPart = (part: string): unknown => loadBundle(part, { isTypical: true });
  start(module, requireOnUse(createRequire(filename)), (id) => import(id), loadPart, url.href);
  return module.exports;
}

function readBundle(path: string): string {
  try {
    // The build sees to it that the bundle is ASCII, which needs no decoding.
    return readFileSync(path, "latin1");
  } catch (cause) {
    throw new Error(`cannot read ${path}; if you bundle your program, leave aifx external`, {
      cause,
    });
  }
}

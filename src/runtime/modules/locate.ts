/** Finds the file that an import names, and keeps imports inside their package. */
import { readdirSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, extname, join, resolve } from "node:path";
import type { Manifest, Package } from "../../manifest/index.js";
import type { Diagnostic } from "../../support/diagnostic.js";
import { displayPath, foldersUpward, isWithin } from "../../support/system/paths.js";
import { didYouMean, listNames } from "../../support/words.js";
import type { Script } from "../api.js";
import { readPipe } from "./read-script.js";

export const SCRIPT_EXTENSIONS: readonly string[] = [".ai", ".ail"];

export interface ScriptFile {
  /** Absolute, with links resolved. */
  readonly path: string;
  readonly package: Package;
}

/** Where a compilation starts. */
export type LocatedScript =
  | { readonly text: string; readonly name: string }
  /** A pipe can be read only once, so its `bytes` come with it. */
  | { readonly file: ScriptFile; readonly bytes?: Uint8Array };

export type Problem = Omit<Diagnostic, "severity" | "span">;

export function locateScript(script: Script, manifest: Manifest | undefined): LocatedScript {
  if ("source" in script) return { text: script.source, name: script.name ?? "script" };
  const file = entryFile(script.path, manifest);
  return { file, bytes: readPipe(file.path) };
}

/** The project's root is the manifest's folder or the working directory, if the script is under it. */
export function entryFile(given: string, manifest: Manifest | undefined): ScriptFile {
  const path = realPath(resolve(given));
  const roots = [manifest?.folder ?? [], process.cwd()].flat().map(realPath);
  const folder = roots.find((root) => isWithin(root, path)) ?? dirname(path);
  return {
    path,
    package: { name: manifest?.name, folder, dependencies: manifest?.dependencies ?? new Map() },
  };
}

export function locateImport(written: string, importer: ScriptFile): ScriptFile | Problem {
  const here = dirname(importer.path);
  const own = importer.package;
  if (written.startsWith(".")) return findFile(written, [resolve(here, written)], own, importer);
  if (written.startsWith("pkg/")) return locateInDependency(written, importer);

  const root = realPath(own.folder);
  const folders = [root, ...[...foldersUpward(here)].filter((folder) => isWithin(root, folder))];
  const stems = folders.map((folder) => join(folder, written));
  const inOwnPackage = own.name !== undefined && after(own.name, written);
  if (inOwnPackage) stems.push(...packageStems(own, inOwnPackage));
  return findFile(written, stems, own, importer);
}

function locateInDependency(written: string, importer: ScriptFile): ScriptFile | Problem {
  const own = importer.package;
  const path = written.slice("pkg/".length);
  const packages = new Map([...(own.name ? [[own.name, own] as const] : []), ...own.dependencies]);
  // Names may hold slashes, so the longest that fits is meant.
  for (const [name, dependency] of [...packages].sort(([a], [b]) => b.length - a.length)) {
    const module = after(name, path);
    if (module) return findFile(written, packageStems(dependency, module), dependency, importer);
  }
  const name = path.split("/")[0]!;
  const declared = [...own.dependencies.keys()];
  if (packages.has(path)) {
    return {
      code: "unknown-module",
      message: `\`${path}\` is a package, not a module`,
      help: `write \`${written}/<module>\``,
    };
  }
  return {
    code: "unknown-module",
    message: `\`${written}\` names no dependency`,
    note: declared.length > 0 ? `the dependencies are ${listNames(declared)}.` : undefined,
    help:
      didYouMean(name, declared) ??
      `add it to \`[dependencies]\` in aifx.toml: \`${name} = { path = "…" }\``,
  };
}

function after(prefix: string, path: string): string | undefined {
  return path.startsWith(`${prefix}/`) ? path.slice(prefix.length + 1) : undefined;
}

function packageStems({ folder }: Package, module: string): string[] {
  return [join(realPath(folder), module), join(realPath(folder), "src", module)];
}

/** `stems` are paths without an extension, in the order to try them. */
function findFile(
  written: string,
  stems: readonly string[],
  owner: Package,
  importer: ScriptFile,
): ScriptFile | Problem {
  const root = realPath(owner.folder);
  const outside: Problem = {
    code: "import-outside-project",
    message: `\`${written}\` lies outside the project`,
    note: `imports stay under ${root}, with symbolic links resolved.`,
    help: "put an `aifx.toml` in a folder that holds both files, or make that folder a dependency",
  };
  // Decided before looking, so that a message never tells what exists outside.
  const inside = [...new Set(stems)].filter((stem) => isWithin(root, stem));
  if (inside.length === 0) return outside;

  const extensions =
    extname(importer.path) === ".ail" ? SCRIPT_EXTENSIONS.toReversed() : SCRIPT_EXTENSIONS;
  const candidates = inside.flatMap((stem) =>
    extensions.includes(extname(stem)) ? [stem] : extensions.map((extension) => stem + extension),
  );
  const found = candidates.find(isFile);
  if (found !== undefined) {
    const path = realPath(found);
    return isWithin(root, path) ? { path, package: owner } : outside;
  }
  const neighbours = inside
    .filter((stem) => isWithin(root, realPath(dirname(stem))))
    .flatMap(siblingModules);
  return {
    code: "unknown-module",
    message: `there is no module \`${written}\``,
    note: `looked for ${listNames(inside.map((stem) => displayPath(stem) + extensions[0]))}.`,
    help: didYouMean(basename(written), neighbours),
  };
}

function siblingModules(stem: string): string[] {
  try {
    const scripts = readdirSync(dirname(stem)).filter((name) =>
      SCRIPT_EXTENSIONS.includes(extname(name)),
    );
    return scripts.map((name) => basename(name, extname(name)));
  } catch {
    return [];
  }
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** A path that leads nowhere stays as it is, and reading it says why. */
export function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}

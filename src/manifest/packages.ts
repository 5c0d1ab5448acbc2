/** Finds a manifest, and the packages that it depends on. */
import { existsSync } from "node:fs";
import { realpath, stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import { displayPath, foldersUpward } from "../support/system/paths.js";
import { documentFromData, formatAssignment, quoteKey, type ManifestDocument } from "./document.js";
import type { DependencyData, ManifestData } from "./schema.js";
import { readManifestFile } from "./toml.js";
import { validate } from "./validate.js";

/** A folder of modules. Packages may depend on each other in a cycle. */
export interface Package {
  /** The manifest's absolute path; left out for data, and for a folder without one. */
  readonly path?: string;
  readonly folder: string;
  /** `[package] name` */
  readonly name?: string;
  /** By the name under which this package imports them, which may hold slashes. */
  readonly dependencies: ReadonlyMap<string, Package>;
}

export interface LoadedPackage {
  readonly package: Package & { readonly dependencies: Map<string, Package> };
  readonly document: ManifestDocument;
  readonly data: ManifestData;
  /** The name under which it was first reached. */
  readonly alias: string;
}

const NAME_SEGMENT = /^(?!\.\.?$)[^\s\\:]+$/;

/** The root package, then everything that it depends on, each once and the nearest first. */
export async function loadPackages(
  document: ManifestDocument,
  folder: string,
  path?: string,
): Promise<[LoadedPackage, ...LoadedPackage[]]> {
  const root = loaded(document, folder, path, "");
  // By real folder, so that two routes to one package meet, through links too.
  const packages = new Map([[await realpath(folder).catch(() => folder), root]]);
  for (const [base, owner] of packages) {
    for (const [name, entry] of Object.entries(owner.data.dependencies ?? {})) {
      const found = await findDependency(owner.document, base, name, entry);
      if (found === undefined) continue;
      const dependency = packages.get(found) ?? (await loadDependency(owner.document, name, found));
      packages.set(found, dependency);
      owner.package.dependencies.set(name, dependency.package);
    }
  }
  return [root, ...[...packages.values()].slice(1)];
}

function loaded(
  document: ManifestDocument,
  folder: string,
  path: string | undefined,
  alias: string,
): LoadedPackage {
  const data = validate(document);
  const name = data.package?.name;
  return { package: { path, folder, name, dependencies: new Map() }, document, data, alias };
}

async function loadDependency(
  owner: ManifestDocument,
  name: string,
  folder: string,
): Promise<LoadedPackage> {
  const path = await manifestIn(folder);
  if (path !== undefined) return loaded(await readManifestFile(path), folder, path, name);
  owner.warn(["dependencies", name], {
    code: "dependency-without-manifest",
    message: `the dependency \`${name}\` has no manifest, so it brings modules but no provider`,
    help: `check the path, or add an \`aifx.toml\` to ${displayPath(folder)}`,
  });
  return loaded(documentFromData({}), folder, undefined, name);
}

/** The dependency's real folder. Reports one that isn't there. */
async function findDependency(
  owner: ManifestDocument,
  base: string,
  name: string,
  entry: DependencyData,
): Promise<string | undefined> {
  const key = ["dependencies", name];
  if (!name.split("/").every((segment) => NAME_SEGMENT.test(segment))) {
    owner.error(key, {
      code: "dependency-name",
      message: `${quoteKey(key)} is not a package's name`,
      at: "key",
      help: 'name it like `groq` or `"acme/groq"`, and give its folder as `{ path = "../groq" }`',
    });
    return undefined;
  }

  if (owner.has([...key, "path"])) {
    // A `path` of the wrong type has been reported already.
    if (typeof entry === "string" || entry.path === undefined) return undefined;
    const folder = resolveWritten(base, entry.path);
    if (await isFolder(folder)) return realpath(folder);
    owner.error([...key, "path"], {
      code: "dependency-not-found",
      message: `${quoteKey([...key, "path"])} leads to ${displayPath(folder)}, which is not a folder`,
      help: "give the folder that holds the package's manifest, starting from this manifest's folder",
    });
    return undefined;
  }

  const installed = await findInNodeModules(base, name);
  if (installed !== undefined) return realpath(installed);
  const path = typeof entry === "string" && /^\.{0,2}\//.test(entry) ? entry : `../${name}`;
  owner.error(key, {
    code: "dependency-not-found",
    message: `${quoteKey(key)} has no \`path\`, and the package is not under node_modules`,
    at: "key",
    note: "aifx downloads nothing, whether from a registry or from git.",
    help: `install it with npm, or give its folder: \`${formatAssignment(name, { path })}\``,
  });
  return undefined;
}

const MANIFEST_NAMES = ["aifx.toml", "ailang.toml"];

/** The absolute path of the manifest in `folder`, or in the nearest folder above it with one. */
export async function findManifest(folder: string): Promise<string | undefined> {
  for (const each of foldersUpward(folder)) {
    const path = await manifestIn(each);
    if (path !== undefined) return path;
  }
  return undefined;
}

async function manifestIn(folder: string): Promise<string | undefined> {
  for (const name of MANIFEST_NAMES) {
    const path = join(folder, name);
    // Every start looks, mostly in vain, and this way of finding nothing is far quicker.
    if (existsSync(path) && (await stat(path).catch(() => undefined))?.isFile()) return path;
  }
  return undefined;
}

/** Searches as Node does. `vendor/name` is also looked for as npm spells it, `@vendor/name`. */
async function findInNodeModules(from: string, name: string): Promise<string | undefined> {
  const spellings = /^[^@].*\//.test(name) ? [name, `@${name}`] : [name];
  for (const folder of foldersUpward(from)) {
    for (const spelling of spellings) {
      const path = join(folder, "node_modules", spelling);
      if (await isFolder(path)) return path;
    }
  }
  return undefined;
}

async function isFolder(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined))?.isDirectory() ?? false;
}

/** A path in a manifest means the same on every system, whichever slash it was written with. */
export function resolveWritten(folder: string, path: string): string {
  return resolve(folder, path.replaceAll("\\", "/"));
}

import { dirname, resolve } from "node:path";
import type { ClientConfig } from "../ai/index.js";
import { hasErrors, type Diagnostic } from "../support/diagnostic.js";
import type { McpServerConfig } from "../support/mcp-config.js";
import { STANDARD_EFFECTS } from "../support/standard-effects.js";
import { nearestName } from "../support/words.js";
import { readAIConfig } from "./ai-config.js";
import { documentFromData, type ManifestDocument } from "./document.js";
import { readMcpServers } from "./mcp-servers.js";
import { loadPackages, type LoadedPackage, type Package } from "./packages.js";
import { registerProviders } from "./providers.js";
import { ignoreRouting } from "./routes.js";
import { readManifestFile } from "./toml.js";

export { findManifest } from "./packages.js";
export type { Package } from "./packages.js";

/** The root package. Only it decides what a run is granted, and which model answers. */
export interface Manifest extends Package {
  /** `[run] caps` */
  readonly caps: readonly string[];
  /** With the providers of all dependencies. */
  readonly ai: ClientConfig;
  readonly mcpServers: readonly McpServerConfig[];
}

export interface ManifestResult {
  /** Left out if any diagnostic is an error. */
  readonly manifest?: Manifest;
  /** By manifest, the root first, and then by line. */
  readonly diagnostics: readonly Diagnostic[];
}

/** Loads a manifest and its dependencies. A missing or bad file is a diagnostic, not a rejection. */
export async function loadManifest(path: string): Promise<ManifestResult> {
  const absolute = resolve(path);
  return assemble(await readManifestFile(absolute), dirname(absolute), absolute);
}

/** The same for a manifest's tables given as an object, whose paths start at `baseFolder`. */
export function manifestFromData(data: unknown, baseFolder: string): Promise<ManifestResult> {
  return assemble(documentFromData(data), resolve(baseFolder));
}

async function assemble(
  document: ManifestDocument,
  folder: string,
  path?: string,
): Promise<ManifestResult> {
  const [root, ...dependencies] = await loadPackages(document, folder, path);
  const providers = await registerProviders(root, dependencies);
  const caps = readCaps(root);
  const ai = readAIConfig(root, providers);
  const mcpServers = readMcpServers(root, dependencies);
  dependencies.forEach(ignoreRouting);
  const diagnostics = [root, ...dependencies].flatMap((each) =>
    each.document.diagnostics.toSorted((a, b) => a.span.start - b.span.start),
  );
  if (hasErrors(diagnostics)) return { diagnostics };

  // The same object, so that a dependency that leads back to the root finds this one.
  return { manifest: Object.assign(root.package, { caps, ai, mcpServers }), diagnostics };
}

/** A host may declare effects of its own, so only a near miss of a standard one is reported. */
function readCaps({ data, document }: LoadedPackage): string[] {
  const caps = data.run?.caps ?? [];
  for (const [index, name] of caps.entries()) {
    if (name === undefined || STANDARD_EFFECTS.includes(name)) continue;
    const nearest = nearestName(name, STANDARD_EFFECTS);
    if (nearest === undefined) continue;
    document.warn(["run", "caps", index], {
      code: "unknown-effect",
      message: `\`run.caps\` grants \`${name}\`, which is not a standard effect`,
      help: `did you mean \`${nearest}\`?`,
    });
  }
  return caps.filter((name) => name !== undefined);
}

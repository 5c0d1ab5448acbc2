import { relative, sep } from "node:path";
import { BUILT_IN_PROVIDERS, variablesOf, type ProviderConfig } from "../ai/config.js";
import type { ManifestDocument } from "./document.js";
import type { LoadedPackage } from "./packages.js";
import { readProvider } from "./provider.js";
import { formatAssignment, type KeyPath } from "./toml-values.js";

interface Declaration {
  readonly document: ManifestDocument;
  readonly path: KeyPath;
}

/** The providers of every package, each name once, with a dependency's confined to its grant. */
export async function registerProviders(
  root: LoadedPackage,
  dependencies: readonly LoadedPackage[],
): Promise<ProviderConfig[]> {
  const providers: ProviderConfig[] = [];
  const declared = new Map<string, Declaration>();
  for (const owner of [root, ...dependencies]) {
    for (const [index, block] of (owner.data.ai_provider ?? []).entries()) {
      if (!block) continue;
      const declaration = { document: owner.document, path: ["ai_provider", index] };
      const provider = await readProvider(owner.document, declaration.path, block);
      const claimed = block.name !== undefined && claimName(block.name, declaration, declared);
      if (!provider || !claimed) continue;
      providers.push(owner === root ? provider : confine(provider, declaration, owner, root));
    }
  }
  return providers;
}

function claimName(name: string, mine: Declaration, declared: Map<string, Declaration>): boolean {
  const { document } = mine;
  const path = [...mine.path, "name"];
  if (BUILT_IN_PROVIDERS.includes(name)) {
    document.warn(path, {
      code: "provider-built-in",
      message: `\`${name}\` is a built-in provider, so this declaration is ignored`,
      help: `to use it, give it another name: \`name = "my-${name}"\``,
    });
    return false;
  }
  const first = declared.get(name);
  if (!first) {
    declared.set(name, mine);
    return true;
  }
  const where =
    first.document === document
      ? `twice in ${document.name}`
      : `in both ${first.document.name} and ${document.name}`;
  document.error(path, {
    code: "provider-conflict",
    message: `the provider \`${name}\` is declared ${where}`,
    label: "declared again here",
    related: [
      {
        span: first.document.locate([...first.path, "name"], "value"),
        message: "first declared here",
      },
    ],
    help: "change the `name` of one of them, or remove it",
  });
  return false;
}

/**
 * A grant is for one package, and is not handed on to its dependencies. A provider that lacks one
 * is only a warning, since a package may bring several of which one is wanted; calling it fails.
 */
function confine(
  provider: ProviderConfig,
  { document, path }: Declaration,
  owner: LoadedPackage,
  root: LoadedPackage,
): ProviderConfig {
  const entries = Object.entries(root.data.dependencies ?? {}).filter(
    ([name]) => root.package.dependencies.get(name) === owner.package,
  );
  const allowedEnv = entries
    .flatMap(([, entry]) => (typeof entry === "string" ? [] : (entry.env ?? [])))
    .filter((variable) => variable !== undefined);
  const missing = variablesOf(provider).filter((variable) => !allowedEnv.includes(variable));

  if (missing.length > 0) {
    const [name = unusedName(owner.alias, root), entry] = entries[0] ?? [];
    const route = relative(root.package.folder, owner.package.folder).replaceAll(sep, "/");
    const written = typeof entry === "object" ? entry.path : undefined;
    const folder = entry === undefined ? route : written;
    const line = formatAssignment(name, {
      ...(folder !== undefined && { path: folder }),
      env: [...allowedEnv, ...missing],
    });
    document.warn([...path, "name"], {
      code: "dependency-env",
      message: `the provider \`${provider.name}\` cannot be called: it reads ${missing.join(", ")}, which ${root.document.name} does not list in \`env\` for \`${name}\``,
      note: "installing a package must not be able to send your keys elsewhere.",
      help: `if you trust its endpoint, write under \`[dependencies]\` in ${root.document.name}:\n${line}`,
    });
  }
  return { ...provider, allowedEnv };
}

/** A package deeper down may go by a name that the root uses for another. */
function unusedName(name: string, root: LoadedPackage): string {
  return root.package.dependencies.has(name) ? unusedName(`${name}_`, root) : name;
}

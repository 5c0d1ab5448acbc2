import type { ClientConfig } from "../ai/client.js";
import { BUILT_IN_PROVIDERS, type ProviderConfig } from "../ai/config.js";
import { samplersByKey } from "../ai/samplers.js";
import { didYouMean } from "../support/words.js";
import { resolveWritten } from "./locate-files.js";
import { readModels } from "./model.js";
import type { LoadedPackage } from "./packages.js";
import { readRouting } from "./routes.js";
import { quoteKey } from "./toml-values.js";

const STUB_PREFIX = "stub/";

/** The root manifest's `[ai]` and `[sampling]` tables, with the providers of every package. */
export function readAIConfig(root: LoadedPackage, providers: ProviderConfig[]): ClientConfig {
  const { ai = {}, sampling = {} } = root.data;
  const fromFolder = (path: string): string => resolveWritten(root.package.folder, path);
  const stubFile = ai.stub?.file;
  const locate = (model: string): string => {
    const file = model.startsWith(STUB_PREFIX) && model.slice(STUB_PREFIX.length);
    return file && file !== "*" ? STUB_PREFIX + fromFolder(file) : model;
  };
  const quirks = Object.entries(ai.quirks ?? {});
  for (const [name] of quirks) checkProviderName(root, name, providers);
  return {
    defaultModel: ai.default && locate(ai.default),
    routing: readRouting(root, providers, locate),
    providers,
    models: root.data.ai_model && readModels(root, providers),
    stub: stubFile === undefined ? undefined : { file: fromFolder(stubFile) },
    quirks: new Map(quirks),
    profiles: new Map(
      Object.entries(sampling).map(([name, table]) => [name, samplersByKey(table) ?? {}]),
    ),
  };
}

function checkProviderName(
  { document }: LoadedPackage,
  name: string,
  providers: readonly ProviderConfig[],
): void {
  const known = [...BUILT_IN_PROVIDERS, ...providers.map((provider) => provider.name)];
  if (known.includes(name)) return;
  const path = ["ai", "quirks", name];
  document.warn(path, {
    code: "manifest-unknown-key",
    message: `${quoteKey(path)} is ignored: there is no such provider`,
    at: "key",
    help: didYouMean(name, known) ?? `the providers are ${known.join(", ")}`,
  });
}

import { builtInProviders, samplersByKey } from "../ai/index.js";
import type { ClientConfig, ModelConfig, ProviderConfig } from "../ai/index.js";
import { didYouMean } from "../support/words.js";
import { readCost } from "./cost.js";
import { quoteKey, type KeyPath, type ManifestDocument } from "./document.js";
import { resolveWritten, type LoadedPackage } from "./packages.js";
import { readRouting } from "./routes.js";
import type { ModelData } from "./schema.js";
import { requireKey } from "./validate.js";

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
  const known = [...builtInProviders(), ...providers.map((provider) => provider.name)];
  if (known.includes(name)) return;
  const path = ["ai", "quirks", name];
  document.warn(path, {
    code: "manifest-unknown-key",
    message: `${quoteKey(path)} is ignored: there is no such provider`,
    at: "key",
    help: didYouMean(name, known) ?? `the providers are ${known.join(", ")}`,
  });
}

/** The root manifest's `[[ai_model]]` blocks. */
function readModels(
  { data, document }: LoadedPackage,
  providers: readonly ProviderConfig[],
): ModelConfig[] {
  const seen = new Set<string>();
  return (data.ai_model ?? []).flatMap((block, index) => {
    if (block?.name === undefined) return [];
    const path = ["ai_model", index];
    const cost = block.cost && readCost(document, path, block.cost);
    const config = { ...readModel(block, block.name), cost };
    const name = `${config.provider}/${config.model}`;
    if (seen.has(name)) {
      document.error([...path, "name"], {
        code: "manifest-value",
        message: `the model \`${name}\` is declared twice`,
        help: "merge the two blocks",
      });
    }
    seen.add(name);
    checkName(document, [...path, "name"], config, providers);
    if (config.reload) checkReload(document, path, config);
    if (block.reason !== undefined) requireKey(document, [...path, "status"], "`reason`");
    return [config];
  });
}

function readModel(block: ModelData, name: string): ModelConfig {
  const [provider = "", ...rest] = name.split("/");
  return {
    provider: provider === "google" ? "gemini" : provider,
    model: rest.join("/"),
    contextWindow: block.context_window,
    maxOutputTokens: block.max_output_tokens,
    capabilities: block.capabilities,
    sampling: block.sampling && samplersByKey(block.sampling),
    samplingControl: block.sampling_control,
    local: block.local,
    mark: block.status && { status: block.status, reason: block.reason },
    reload: block.reload,
  };
}

/** An unknown provider is only a warning, because a host may supply it. */
function checkName(
  document: ManifestDocument,
  path: KeyPath,
  { provider, model }: ModelConfig,
  providers: readonly ProviderConfig[],
): void {
  const known = [...builtInProviders(), ...providers.map(({ name }) => name)];
  if (!known.includes(provider)) {
    document.warn(path, {
      code: "manifest-value",
      message: `there is no provider \`${provider}\`, so this block applies only if a host supplies one`,
      help: didYouMean(provider, known) ?? `the providers are ${known.join(", ")}`,
    });
  }
  const allowed = providers.find(({ name }) => name === provider)?.allowedModels ?? [];
  if (allowed.length === 0 || allowed.includes(model)) return;
  document.error(path, {
    code: "manifest-value",
    message: `${provider} doesn't allow the model \`${model}\``,
    help: didYouMean(model, allowed) ?? "add it to that provider's `models.allowed`",
  });
}

function checkReload(document: ManifestDocument, path: KeyPath, { provider }: ModelConfig): void {
  if (provider === "lmstudio") {
    requireKey(document, [...path, "context_window"], "`reload = true`");
    return;
  }
  document.warn([...path, "reload"], {
    code: "manifest-unused-key",
    message: `${quoteKey([...path, "reload"])} is ignored: only \`lmstudio\` can reload a model`,
    at: "key",
    help: "remove `reload`",
  });
}

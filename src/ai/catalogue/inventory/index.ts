import { isLoopback } from "../../wire/proxy.js";
import type { Backend } from "../../backend.js";
import { readVariable, VARIABLE_REFERENCE } from "../../config.js";
import type { ProviderConfig, RequestShape } from "../../config.js";
import { CODECS } from "../../wire/codecs.js";
import { serviceOf, type ServiceAccess } from "../service.js";
import { anthropicInventory } from "./anthropic.js";
import { geminiInventory } from "./gemini.js";
import { lmstudioInventory } from "./lmstudio.js";
import { ollamaInventory } from "./ollama.js";
import { openaiInventory, openrouterInventory } from "./openai.js";
import type { InventorySource } from "./source.js";

const BY_SHAPE: Partial<Record<RequestShape, InventorySource>> = {
  openai_chat: openaiInventory,
  openai_responses: openaiInventory,
  anthropic_messages: anthropicInventory,
  gemini: geminiInventory,
  ollama_chat: ollamaInventory,
};

/** A service's backend, with what the catalogue needs of it. */
export function withInventory(backend: Backend, access: ServiceAccess): Backend {
  const { provider, env } = access;
  const filled = provider.endpoint.replace(
    VARIABLE_REFERENCE,
    (_, name: string) => readVariable(env, name) ?? "",
  );
  const url = URL.canParse(filled) ? new URL(filled) : undefined;
  const source = sourceOf(provider);
  const described = {
    ...backend,
    lacks: CODECS[provider.requestShape].lacks,
    isLocal: url !== undefined && isLoopback(url.hostname),
    canonical: source?.canonical,
  };
  // The list is found from the endpoint, so that must have the usual form.
  const isUnusual = url && source?.replacing?.test(url.pathname.replace(/\/$/, "")) === false;
  if (!source || isUnusual || provider.endpoint.includes("{{")) return described;

  const service = serviceOf(access, source);
  return {
    ...described,
    inventory: (signal) => source.list(service(signal)),
    probe: async (signal) => void (await service(signal)(source.probePath)),
  };
}

function sourceOf({ name, requestShape }: ProviderConfig): InventorySource | undefined {
  if (name === "lmstudio") return lmstudioInventory;
  return name === "openrouter" ? openrouterInventory : BY_SHAPE[requestShape];
}

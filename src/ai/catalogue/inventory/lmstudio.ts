import { asObject, type JsonObject } from "../../../data/json/read.js";
import { AIError } from "../../errors/ai-error.js";
import type { DiscoveredModel } from "../facts.js";
import type { Ask } from "../service.js";
import { openaiInventory } from "./openai.js";
import { asFlag, asLimit, namedEntries, type InventorySource } from "./source.js";

export interface LMStudioModel extends DiscoveredModel {
  readonly instances: readonly { readonly id: string; readonly config: JsonObject }[];
}

export const lmstudioInventory: InventorySource = {
  replacing: /(\/v1)?\/chat\/completions$/,
  probePath: "/v1/models",
  async list(ask) {
    try {
      return await listLMStudio(ask);
    } catch (error) {
      if (!(error instanceof AIError) || error.retryable) throw error;
      // An older server has only the list of names.
      return openaiInventory.list((path) => ask(`/v1${path}`));
    }
  },
};

export async function listLMStudio(ask: Ask): Promise<LMStudioModel[]> {
  return namedEntries(asObject(await ask("/api/v1/models")).models, "key").map(readModel);
}

function readModel([model, entry]: [string, JsonObject]): LMStudioModel {
  const { vision, trained_for_tool_use } = asObject(entry.capabilities);
  const instances = namedEntries(entry.loaded_instances ?? [], "id").map(([id, { config }]) => ({
    id,
    config: asObject(config),
  }));
  return {
    model,
    instances,
    contextWindow: asLimit(entry.max_context_length),
    loadedWindow: asLimit(instances[0]?.config.context_length),
    // The server offers tools to an untrained model too, through the prompt.
    capabilities: {
      vision: asFlag(vision),
      tool_calling: asFlag(trained_for_tool_use) || undefined,
    },
    cannotChat: entry.type === "embedding",
  };
}

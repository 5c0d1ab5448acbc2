import { asObject, asText, type JsonObject } from "../../../data/json/read.js";
import type { DiscoveredModel } from "../facts.js";
import type { Ask } from "../service.js";
import { asLimit, lists, namedEntries, type InventorySource } from "./source.js";

const DETAILS_AT_ONCE = 4;

export const ollamaInventory: InventorySource = {
  replacing: /\/chat$/,
  probePath: "/tags",
  canonical: (model) => model.toLowerCase().replace(/:latest$/, ""),
  async list(ask) {
    const installed = await entriesAt(ask, "/tags");
    // The names are worth having even if a proxy passes nothing else.
    const loaded = new Map(await entriesAt(ask, "/ps").catch(() => []));
    const describe = async ([model, entry]: [string, JsonObject]): Promise<DiscoveredModel> => ({
      ...readDetails(asObject(await ask("/show", { model }).catch(() => undefined))),
      model,
      loadedWindow: asLimit(loaded.get(model)?.context_length),
      local: asText(entry.remote_host) === undefined ? undefined : false,
    });

    const models: DiscoveredModel[] = [];
    for (let start = 0; start < installed.length; start += DETAILS_AT_ONCE) {
      const some = installed.slice(start, start + DETAILS_AT_ONCE);
      models.push(...(await Promise.all(some.map(describe))));
    }
    return models;
  },
};

async function entriesAt(ask: Ask, path: string): Promise<[string, JsonObject][]> {
  const { models } = asObject(await ask(path));
  return namedEntries(models === null ? [] : models, "name");
}

function readDetails({ capabilities, model_info }: JsonObject): Omit<DiscoveredModel, "model"> {
  const info = asObject(model_info);
  const architecture = asText(info["general.architecture"]) ?? "";
  return {
    contextWindow: asLimit(info[`${architecture}.context_length`]),
    capabilities: {
      tool_calling: lists(capabilities, "tools"),
      vision: lists(capabilities, "vision"),
    },
    cannotChat: lists(capabilities, "completion") === false,
  };
}

import { asText, type JsonObject } from "../../../data/json/read.js";
import type { DiscoveredModel } from "../facts.js";
import { allPages, asLimit, lists, namedEntries, type InventorySource } from "./source.js";

export const geminiInventory: InventorySource = {
  probePath: "/models?pageSize=1",
  canonical: withoutCollection,
  async list(ask) {
    const pages = await allPages(ask, "/models?pageSize=100", "pageToken", (page) =>
      asText(page.nextPageToken),
    );
    // Google leaves an empty list out.
    return pages.flatMap((page) => namedEntries(page.models ?? [], "name")).map(readModel);
  },
};

function withoutCollection(name: string): string {
  return name.replace(/^models\//, "");
}

function readModel([name, entry]: [string, JsonObject]): DiscoveredModel {
  return {
    model: withoutCollection(name),
    contextWindow: asLimit(entry.inputTokenLimit),
    maxOutputTokens: asLimit(entry.outputTokenLimit),
    cannotChat: lists(entry.supportedGenerationMethods, "generateContent") === false,
  };
}

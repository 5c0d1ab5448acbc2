import { asObject, asText, type JsonObject } from "../../../data/json/read.js";
import { versionOf } from "../../wire/anthropic/headers.js";
import type { DiscoveredModel } from "../facts.js";
import { allPages, asFlag, asLimit, namedEntries, type InventorySource } from "./source.js";

export const anthropicInventory: InventorySource = {
  replacing: /\/messages$/,
  headers: (provider) => ({ "anthropic-version": versionOf(provider) }),
  probePath: "/models?limit=1",
  async list(ask) {
    const pages = await allPages(ask, "/models?limit=100", "after_id", (page) =>
      page.has_more === true ? asText(page.last_id) : undefined,
    );
    return pages.flatMap((page) => namedEntries(page.data, "id")).map(readModel);
  },
};

function readModel([model, entry]: [string, JsonObject]): DiscoveredModel {
  const supports = (name: string): boolean | undefined =>
    asFlag(asObject(asObject(entry.capabilities)[name]).supported);
  const isRetired = entry.lifecycle === "retired";
  return {
    model,
    contextWindow: asLimit(entry.max_input_tokens),
    maxOutputTokens: asLimit(entry.max_tokens),
    capabilities: {
      vision: supports("image_input"),
      // A model without the mode is still asked for JSON, in the prompt.
      structured_outputs: supports("structured_outputs") || undefined,
    },
    mark: isRetired ? { status: "flagged", reason: "its provider lists it as retired" } : undefined,
  };
}

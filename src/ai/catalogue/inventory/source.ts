import { asCount, asObject, asText, type JsonObject } from "../../../data/json/read.js";
import { MAX_REPLY_ITEMS } from "../../../support/limits.js";
import { AIError } from "../../errors/ai-error.js";
import type { DiscoveredModel } from "../facts.js";
import type { Ask, ServiceRoot } from "../service.js";

/** How one kind of service lists its models. */
export interface InventorySource extends ServiceRoot {
  /** One cheap request, which shows that the service is up. */
  readonly probePath: string;
  readonly list: (ask: Ask) => Promise<DiscoveredModel[]>;
  /** Gives one spelling for all the names of a model. */
  readonly canonical?: (model: string) => string;
}

const MAX_PAGES = 100;

/** The entries of a list, each with its name. Throws if the reply is not such a list. */
export function namedEntries(list: unknown, nameKey: string): [string, JsonObject][] {
  if (!Array.isArray(list)) throw new AIError("ProtocolError", "the reply is not a list of models");
  if (list.length > MAX_REPLY_ITEMS) {
    throw new AIError("ProtocolError", `the list has more than ${MAX_REPLY_ITEMS} models`);
  }
  return list.map(asObject).map((entry, index) => {
    const name = asText(entry[nameKey]);
    if (name !== undefined) return [name, entry];
    throw new AIError("ProtocolError", `model ${index + 1} of the list has no \`${nameKey}\``);
  });
}

/** Every page of a list. `cursorIn` gives what leads to the next page, as the query's `parameter`. */
export async function allPages(
  ask: Ask,
  path: string,
  parameter: string,
  cursorIn: (page: JsonObject) => string | undefined,
): Promise<JsonObject[]> {
  const pages: JsonObject[] = [];
  const seen = new Set<string>();
  for (let query = ""; ;) {
    const page = asObject(await ask(path + query));
    pages.push(page);
    const cursor = cursorIn(page);
    if (cursor === undefined) return pages;
    if (seen.has(cursor) || pages.length === MAX_PAGES) {
      throw new AIError(
        "ProtocolError",
        `the list of models has no end after page ${pages.length}`,
      );
    }
    seen.add(cursor);
    query = `${path.includes("?") ? "&" : "?"}${new URLSearchParams({ [parameter]: cursor }).toString()}`;
  }
}

/** Servers write 0 for a limit that they don't know. */
export function asLimit(value: unknown): number | undefined {
  return asCount(value) || undefined;
}

export function asFlag(value: unknown): boolean | undefined {
  return typeof value === "boolean" ? value : undefined;
}

/** Whether a list has an item; unknown if there is no list. */
export function lists(list: unknown, item: string): boolean | undefined {
  return Array.isArray(list) && list.length > 0 ? list.includes(item) : undefined;
}

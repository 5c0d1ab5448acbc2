/** Anthropic: its models' quirks, its schema dialect, its list of models, its codec and its preset. */
import { asObject, asText, type JsonObject } from "../../../data/json/read.js";
import type { Backend, DiscoveredModel } from "../../model/backend.js";
import { readVariable, type Environment } from "../../model/config.js";
import type { WriteMultiples } from "../../model/prices.js";
import type { QuirkRule } from "../../model/quirks.js";
import type { SchemaDialect } from "../../schema/dialects/adapt.js";
import { COMMON_FORMATS, COMMON_STRUCTURE } from "../../schema/dialects/subset.js";
import type { Codec, Preset } from "../protocol/codec.js";
import { allPages, asFlag, asLimit, namedEntries } from "../protocol/inventory.js";
import type { InventorySource } from "../protocol/inventory.js";
import { anthropicUsage, decodeAnthropic, MessageReader } from "./decode.js";
import { encodeAnthropic, versionOf } from "./encode.js";

// A name may have a gateway's prefix, a date after it, and `.` for `-` in its version.
// A Claude that no later rule knows is taken to be like the newest.
const RULES: readonly QuirkRule[] = [
  { match: "*", id_style: "anthropic", thinking: "budget", default_max_tokens: 4096 },
  {
    match: /claude-(opus|sonnet|haiku|fable|mythos)-/i,
    thinking: "adaptive",
    efforts: ["low", "medium", "high", "xhigh", "max"],
    pinned_samplers: true,
    default_max_tokens: 16384,
  },
  { match: /claude-(fable|mythos)-/i, always_thinks: true },
  {
    match: /claude-((opus|sonnet)-5[-.][5-9]|(fable|mythos)-5[-.][1-9])(?!\d)/i,
    always_thinks: true,
    forced_tool_choice: false,
  },
  {
    match: /claude-(opus|sonnet)-4[-.]6(?!\d)/i,
    efforts: ["low", "medium", "high", "max"],
    pinned_samplers: false,
  },
  {
    match: /claude-(opus|sonnet|haiku)-4(?![-.][6-9](?!\d))/i,
    thinking: "budget",
    efforts: ["minimal", "low", "medium", "high", "xhigh", "max"],
    pinned_samplers: false,
  },
  { match: /claude-(3|4-|(opus|sonnet)-4(?![-.][1-9](?!\d)))/i, schema_mode: "prompt" },
  { match: /claude-3(?![-.]7)/i, thinking: "none" },
  { match: /claude-(3[-.]7|4-)/i, default_max_tokens: 16384 },
];

const DIALECT: SchemaDialect = {
  vendor: "Anthropic",
  structure: new Set([...COMMON_STRUCTURE, "const"]),
  takesConstraint(keyword, value) {
    if (keyword === "format") return COMMON_FORMATS.includes(value) || value === "uri";
    return keyword === "minItems" && (value === 0 || value === 1);
  },
  literalTypes: ["string", "number", "boolean", "null"],
  needsObjectRoot: true,
  isClosed: true,
  hasOptionalKeys: true,
  describesRefs: true,
  recursion: "none",
  limits: { "optional properties": 24, unions: 16 },
  readsAnyResponse: false,
  // The limits on strict tools span the whole request, so none is marked strict.
  tools: "unenforced",
};

const anthropicInventory: InventorySource = {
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

/** Anthropic's Messages API. */
export const anthropicMessages: Codec = {
  honours: ["stop", "toolChoice", "reasoningEffort", "cache", "serverTools", "providerOptions"],
  samplers: () => ({ temperature: "temperature", topP: "top_p", topK: "top_k" }),
  needsModel: true,
  rules: RULES,
  schemaDialect: DIALECT,
  modelList: anthropicInventory,
  encode: encodeAnthropic,
  decode: decodeAnthropic,
  usage: anthropicUsage,
  stream: { framing: "sse", reader: (context) => new MessageReader(context) },
};

export function anthropicPreset(env: Environment): Preset {
  const base = readVariable(env, "ANTHROPIC_BASE_URL") ?? "https://api.anthropic.com";
  return {
    name: "anthropic",
    // Some clients take this variable with the version, and some without.
    endpoint: `${base.replace(/(\/v1)?\/*$/, "")}/v1/messages`,
    requestShape: "anthropic_messages",
    auth: { type: "x-api-key", env: "ANTHROPIC_API_KEY" },
    modelPrefixes: ["claude-"],
  };
}

/** What Claude's cache costs, through any gateway, where no price says otherwise. */
export function claudeCacheWrites(
  { requestShape }: Backend,
  model: string,
): WriteMultiples | undefined {
  const isClaude = requestShape === "anthropic_messages" || /claude/i.test(model);
  return isClaude ? { brief: 1.25, hour: 2 } : undefined;
}

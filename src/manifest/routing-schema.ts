import { CAPABILITIES } from "../ai/config.js";
import { PREFERENCES } from "../ai/routing/policy.js";
import type { Schema, Validated } from "./schema-types.js";

const MAX_TIMER_MS = 2 ** 31 - 1;

const policyKeys = {
  candidates: {
    type: "array",
    description:
      "Models and aliases, in order. `PROVIDER/*` and `*` are those declared or promoted.",
    examples: [["my-llm/my-model", "openai/gpt-5"]],
    items: { type: "string", minLength: 1, examples: ["my-llm/my-model"] },
  },
  fallback: {
    type: "boolean",
    description: "Whether a failed call moves on to another candidate. Default: true.",
    examples: [true],
  },
  require: {
    type: "array",
    description: "Capabilities that a candidate must not lack.",
    examples: [["tool_calling"]],
    items: { type: "string", enum: CAPABILITIES },
  },
  max_price: {
    type: "number",
    minimum: 0,
    description: "The most that a million tokens of input, or of output, may cost in US dollars.",
    examples: [5],
  },
  prefer: { type: "string", enum: PREFERENCES, description: "What orders the candidates." },
  local_first: {
    type: "boolean",
    description: "Whether models on this machine go before all others.",
    examples: [true],
  },
  weights: {
    type: "object",
    description: "Shares of first tries, by candidate. One that is left out has 1.",
    examples: [{ "my-llm/my-model": 3 }],
    additionalProperties: { type: "number", minimum: 0, examples: [3] },
  },
} as const satisfies Schema["properties"];

const rule = {
  type: "object",
  description: "Changes the route's keys for requests that have all of some tags.",
  required: ["tags"],
  properties: {
    tags: {
      type: "array",
      description: "The tags that a request must have.",
      examples: [["code"]],
      items: { type: "string", minLength: 1, examples: ["code"] },
    },
    priority: {
      type: "integer",
      description: "Of the rules that match, the highest wins. Default: 0.",
      examples: [1],
    },
    ...policyKeys,
  },
} as const satisfies Schema;

export const route = {
  type: "object",
  description: "A routing policy, which routeable calls use as the model `route/NAME`.",
  required: ["name", "candidates"],
  properties: {
    name: {
      type: "string",
      description: "The `NAME` in `route/NAME`.",
      examples: ["chat"],
      pattern: "^[^\\s/]+$",
      "x-expected": "one word with no slash",
    },
    ...policyKeys,
    rule: { type: "array", items: rule },
  },
} as const satisfies Schema;

/** Keys of `[ai]`. */
export const routingKeys = {
  aliases: {
    type: "object",
    description: 'Names for models and routes. One for "" means the default model.',
    examples: [{ fast: "my-llm/my-model" }],
    additionalProperties: { type: "string", examples: ["my-llm/my-model"] },
  },
  alias_only: {
    type: "boolean",
    description: "Whether scripts may name only aliases and routes.",
    examples: [true],
  },
  concurrency: {
    type: "object",
    description: "The most requests in flight at once, by the name of a provider.",
    examples: [{ ollama: 1 }],
    additionalProperties: { type: "integer", minimum: 1, examples: [4] },
  },
  health: {
    type: "object",
    examples: [{ cooldown_ms: 30_000 }],
    properties: {
      failures: {
        type: "integer",
        minimum: 1,
        description: "Failures in a row that open a provider's circuit.",
        examples: [3],
      },
      cooldown_ms: {
        type: "integer",
        minimum: 0,
        description: "How long a circuit stays open before a call is let through.",
        examples: [30_000],
      },
      probe_interval_ms: {
        type: "integer",
        minimum: 10,
        maximum: MAX_TIMER_MS,
        description: "How often providers are probed in the background. Left out: never.",
        examples: [15_000],
      },
    },
  },
} as const satisfies Schema["properties"];

export type RouteData = Validated<typeof route>;
export type PolicyData = Omit<RouteData, "name" | "rule">;

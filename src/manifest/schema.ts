import {
  CAPABILITIES,
  MODEL_STATUSES,
  PREFERENCES,
  QUIRKS_TABLE,
  REQUEST_SHAPES,
  SAMPLERS,
  type Capability,
  type SamplerKey,
} from "../ai/index.js";
import { MAX_TIMER_MS } from "../support/limits.js";
import type { Schema, Validated } from "./schema-types.js";

// Every table and key of the manifest, as a JSON Schema. To add a key, describe it here and use it
// where its table is turned into configuration.

export const DEFAULT_MCP_TIMEOUT_MS = 60_000;

type Typed<Type> = Schema & { readonly type: Type };

function text(description: string, example: string): Typed<"string"> {
  return { type: "string", minLength: 1, description, examples: [example] };
}

/** AILANG reads an empty string as a key left out. */
function optionalText(description: string, example: string): Typed<"string"> {
  return { type: "string", description, examples: [example] };
}

function flag(description: string): Typed<"boolean"> {
  return { type: "boolean", description, examples: [true] };
}

function price(description: string): Typed<"number"> {
  return { type: "number", minimum: 0, description, examples: [0.2] };
}

function whole(description: string, example: number, minimum = 1): Typed<"integer"> {
  return { type: "integer", minimum, description, examples: [example] };
}

function delay(description: string, example: number, minimum = 1): Typed<"integer"> {
  return { type: "integer", minimum, maximum: MAX_TIMER_MS, description, examples: [example] };
}

const tokenPrices = {
  input_per_1m_usd: price("US dollars for a million input tokens."),
  output_per_1m_usd: price("US dollars for a million output tokens."),
  cache_read_per_1m_usd: price("US dollars for a million tokens read from the cache."),
  cache_write_per_1m_usd: price("US dollars for a million tokens written to the cache."),
  cache_write_1h_per_1m_usd: price("The same, for tokens that are kept for an hour."),
};

export const TOKEN_PRICE_KEYS = Object.keys(tokenPrices);

const priceTier = {
  type: "object",
  examples: [{ above_input_tokens: 200_000, input_per_1m_usd: 0.4, output_per_1m_usd: 0.9 }],
  required: ["above_input_tokens"],
  properties: {
    above_input_tokens: whole(
      "A request with more input than this, cached or not, is wholly at these prices.",
      200_000,
    ),
    ...tokenPrices,
  },
} as const satisfies Schema;

const forAilang: Typed<"string"> = {
  type: "string",
  description: "Accepted for AILANG, and not used.",
};

const variable = {
  ...text("The name of an environment variable, never its value.", "MY_API_KEY"),
  pattern: "^[A-Za-z_][A-Za-z0-9_]*$",
  "x-expected": "the name of an environment variable",
} as const;

const capabilities = Object.fromEntries(
  CAPABILITIES.map((name) => [name, flag("False refuses such a call before anything is sent.")]),
) as Record<Capability, Typed<"boolean">>;

const samplers = Object.fromEntries(
  Object.values(SAMPLERS).map(({ key, description, ...range }) => [
    key,
    { ...range, description: `Sets ${description}.`, examples: [1] },
  ]),
) as unknown as Record<SamplerKey, Typed<"number">>;

function sampling(description: string): Schema & { type: "object"; properties: typeof samplers } {
  return { type: "object", description, examples: [{ temperature: 0.2 }], properties: samplers };
}

const quirks: Schema & { type: "object"; properties: Readonly<Record<string, Schema>> } =
  QUIRKS_TABLE;

const provider = {
  type: "object",
  description: "A service that answers model calls.",
  required: ["schema_version", "name", "endpoint", "request_shape"],
  properties: {
    schema_version: {
      type: "integer",
      enum: [1],
      description: "The version of this block's format.",
    },
    name: {
      ...text("The `provider` in `provider/model`.", "my-llm"),
      pattern: "^[^\\s/\\\\]+$",
      "x-expected": "one word with no slash",
    },
    endpoint: text("The whole URL of a call.", "http://localhost:8000/v1/chat/completions"),
    request_shape: { type: "string", enum: REQUEST_SHAPES, description: "The protocol spoken." },
    request_template: text(
      "The JSON body of a request, for the shape `custom`.",
      '{"model": "{{model}}", "input": "{{prompt}}"}',
    ),
    auth: {
      type: "object",
      description: "How the key is sent, and which environment variable holds it.",
      examples: [{ type: "bearer", env: "MY_API_KEY" }],
      required: ["type"],
      properties: {
        type: { type: "string", enum: ["bearer", "x-api-key", "query-param", "none"] },
        env: variable,
        name: text("The query parameter that carries the key, for `query-param`.", "key"),
      },
    },
    auth_headers: {
      type: "object",
      description: "Headers for every request. `${NAME}` reads an environment variable.",
      examples: [{ "X-Org": "${ORG_ID}" }],
      additionalProperties: { type: "string", examples: ["${MY_VARIABLE}"] },
    },
    response_path: text("JSONPath of the reply's text.", "$.choices[0].message.content"),
    error_path: optionalText("JSONPath of a failure's message.", "$.error.message"),
    timeout_ms: delay("How long one attempt at a call may take, in milliseconds.", 600_000),
    cost: {
      type: "object",
      examples: [{ input_per_1m_usd: 0.2, output_per_1m_usd: 0.6 }],
      properties: {
        ...tokenPrices,
        per_call_usd: price("US dollars for each call."),
        tiers: {
          type: "array",
          description: "Prices for long requests. A price that is left out follows the tier below.",
          examples: [priceTier.examples],
          items: priceTier,
        },
        currency: text("Accepted for AILANG. Prices are always in US dollars.", "USD"),
      },
    },
    capabilities: { type: "object", examples: [{ tool_calling: true }], properties: capabilities },
    sampling: sampling("Samplers for this provider's models. They override a profile's."),
    quirks,
    models: {
      type: "object",
      examples: [{ allowed: ["my-model"] }],
      properties: {
        allowed: {
          type: "array",
          description: "The only models that may be asked for. Left out or empty: any.",
          examples: [["my-model"]],
          items: text("A model, without the provider's name.", "my-model"),
        },
      },
    },
    embeddings: {
      type: "object",
      examples: [{ endpoint: "/v1/embeddings" }],
      properties: {
        endpoint: text("A URL, or a link from the provider's endpoint.", "/v1/embeddings"),
        max_inputs: whole("The most texts in one request.", 96),
        max_tokens: whole("The most tokens in one request.", 32_768),
      },
    },
    streaming: {
      type: "object",
      examples: [{ enabled: true }],
      properties: {
        enabled: flag("Whether the service streams replies."),
        endpoint: optionalText(
          "The URL of a streamed call, if it differs.",
          "http://localhost:8000/stream",
        ),
        delta_path: optionalText("JSONPath of an event's text.", "$.choices[0].delta.content"),
        reasoning_path: optionalText(
          "JSONPath of an event's reasoning.",
          "$.choices[0].delta.reasoning",
        ),
        done_sentinel: optionalText("The data of the last event.", "[DONE]"),
      },
    },
  },
} as const satisfies Schema;

const model = {
  type: "object",
  description: "What is known of one model. It overrides its provider's values, key by key.",
  required: ["name"],
  properties: {
    name: {
      ...text("The model, with its provider.", "my-llm/my-model"),
      pattern: "^[^\\s/]+/\\S(.*\\S)?$",
      "x-expected": "a name of the form PROVIDER/MODEL",
    },
    context_window: whole("How many tokens the model can hold.", 32_768),
    max_output_tokens: whole("The longest reply that it can give, in tokens.", 32_768),
    cost: provider.properties.cost,
    capabilities: provider.properties.capabilities,
    sampling: sampling("Samplers for this model. They override its provider's."),
    sampling_control: flag("Whether the model takes samplers. If false, it is sent none."),
    local: flag("Whether it runs on this machine. Left out: whether the endpoint is on loopback."),
    status: {
      type: "string",
      enum: MODEL_STATUSES,
      description: "Routing passes over a flagged model, and an inactive one gets no call.",
    },
    reason: text("Why it has that status.", "under review"),
    reload: flag("Lets aifx have LM Studio load the model again, with `context_window`."),
  },
} as const satisfies Schema;

const policyKeys = {
  candidates: {
    type: "array",
    description:
      "Models and aliases, in order. `PROVIDER/*` and `*` are those declared or promoted.",
    examples: [["my-llm/my-model", "openai/gpt-5"]],
    items: { type: "string", minLength: 1, examples: ["my-llm/my-model"] },
  },
  fallback: flag("Whether a failed call moves on to another candidate. Default: true."),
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
  local_first: flag("Whether models on this machine go before all others."),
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
const routingKeys = {
  aliases: {
    type: "object",
    description: 'Names for models and routes. One for "" means the default model.',
    examples: [{ fast: "my-llm/my-model" }],
    additionalProperties: { type: "string", examples: ["my-llm/my-model"] },
  },
  alias_only: flag("Whether scripts may name only aliases and routes."),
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
      failures: whole("Failures in a row that open a provider's circuit.", 3),
      cooldown_ms: whole("How long a circuit stays open before a call is let through.", 30_000, 0),
      probe_interval_ms: delay(
        "How often providers are probed in the background. Left out: never.",
        15_000,
        10,
      ),
    },
  },
} as const satisfies Schema["properties"];

export type RouteData = Validated<typeof route>;
export type PolicyData = Omit<RouteData, "name" | "rule">;

const template = { type: "string", examples: ["${MY_VARIABLE}"] } as const;

const mcpServer = {
  type: "object",
  description: "A server whose tools `std/mcp` offers. Only the root manifest's count.",
  required: ["name"],
  properties: {
    name: text("What a script passes to `tools`.", "files"),
    command: text("The program to start, in this manifest's folder and with no shell.", "node"),
    args: {
      type: "array",
      description: "The program's arguments.",
      examples: [["server.js"]],
      items: { type: "string" },
    },
    env: {
      type: ["object", "array"],
      description: "The program's variables: a table of values, or a list of names to pass on.",
      examples: [{ API_KEY: "${MY_API_KEY}" }],
      additionalProperties: template,
      items: {
        type: "string",
        examples: ["MY_API_KEY"],
        pattern: "^[A-Za-z_][A-Za-z0-9_]*$",
        "x-expected": "the name of an environment variable",
      },
    },
    url: text("The address of a server that speaks Streamable HTTP.", "http://localhost:3001/mcp"),
    headers: {
      type: "object",
      description: "Headers for every request. `${NAME}` reads an environment variable.",
      examples: [{ Authorization: "Bearer ${MY_TOKEN}" }],
      additionalProperties: template,
    },
    tools: {
      type: "array",
      description: "The only tools that may be used, by the server's names. Left out: all.",
      examples: [["read_file"]],
      items: { type: "string", minLength: 1, examples: ["read_file"] },
    },
    timeout_ms: delay(
      "How long the start, and each request, may take, in milliseconds.",
      DEFAULT_MCP_TIMEOUT_MS,
    ),
  },
} as const satisfies Schema;

export type McpServerData = Validated<typeof mcpServer>;

const dependency = {
  type: ["object", "string"],
  description: "A package: at `path`, or else under node_modules.",
  examples: [{ path: "../my-package" }],
  properties: {
    path: text("The package's folder, from this manifest's.", "../my-package"),
    env: {
      type: "array",
      description: "The variables that its providers may read. Only the root manifest's count.",
      examples: [["MY_API_KEY"]],
      items: variable,
    },
    version: forAilang,
    git: forAilang,
    tag: forAilang,
    rev: forAilang,
    subdir: forAilang,
  },
} as const satisfies Schema;

export const manifestSchema = {
  $schema: "http://json-schema.org/draft-07/schema#",
  title: "aifx.toml",
  type: "object",
  properties: {
    package: {
      type: "object",
      properties: {
        name: text("The package's name.", "acme/support"),
        version: forAilang,
        description: forAilang,
        license: forAilang,
        edition: forAilang,
        ailang: forAilang,
        module_prefix: forAilang,
      },
    },
    dependencies: { type: "object", additionalProperties: dependency },
    run: {
      type: "object",
      properties: {
        caps: {
          type: "array",
          description: "Effects granted beyond the default ones, unless `--caps` is given.",
          examples: [["FS", "Env"]],
          items: {
            ...text("Each effect is a string of its own.", "FS"),
            pattern: "^[A-Za-z_][A-Za-z0-9_]*$",
            "x-expected": "the name of one effect",
          },
        },
      },
    },
    ai: {
      type: "object",
      properties: {
        default: text("The model of a run that names none.", "my-llm/my-model"),
        ...routingKeys,
        quirks: {
          type: "object",
          description: "Overrides of quirks, by the name of a provider.",
          examples: [{ ollama: { think_tags: true } }],
          additionalProperties: quirks,
        },
        stub: {
          type: "object",
          examples: [{ file: "replies.json" }],
          properties: {
            file: text("What the model `stub` plays, from this manifest's folder.", "replies.json"),
          },
        },
      },
    },
    sampling: {
      type: "object",
      additionalProperties: sampling("A sampling profile. `default` applies when none is named."),
    },
    ai_provider: { type: "array", items: provider },
    ai_route: { type: "array", items: route },
    ai_model: { type: "array", items: model },
    mcp_server: { type: "array", items: mcpServer },
  },
} as const satisfies Schema;

export type ManifestData = Validated<typeof manifestSchema>;
export type ProviderData = Validated<typeof provider>;
export type ModelData = Validated<typeof model>;
export type DependencyData = Validated<typeof dependency>;

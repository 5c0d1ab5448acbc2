import type { AIErrorCode } from "./error.js";
import type { Sampling } from "./options.js";
import type { Prices } from "./prices.js";
import { rulesOf, type ProviderQuirks } from "./quirks.js";

/** What the AI layer is configured with. The manifest loader validates it; presets supply it too. */
export interface AIConfig {
  /** `[ai] default`: the model of a run that names none. */
  readonly defaultModel?: string;
  /** Names are unique, and none is in `RESERVED_PROVIDERS`. */
  readonly providers: readonly ProviderConfig[];
  /** `[[ai_model]]` */
  readonly models?: readonly ModelConfig[];
  readonly stub?: StubConfig;
  /** `[ai.quirks.NAME]`: overrides the quirks of a provider that is built in or declared elsewhere. */
  readonly quirks?: ReadonlyMap<string, ProviderQuirks>;
}

export interface StubConfig {
  /** `[ai.stub] file`, as an absolute path: what the model `stub` plays. */
  readonly file?: string;
}

/** The request shapes that have a codec. */
export const REQUEST_SHAPES = [
  "openai_chat",
  "openai_responses",
  "anthropic_messages",
  "gemini",
  "ollama_chat",
  "simple_completion",
  "custom",
] as const;
export type RequestShape = (typeof REQUEST_SHAPES)[number];

/** Names that a manifest cannot take. It never grows, as a manifest may have a new preset's name. */
export const RESERVED_PROVIDERS: readonly string[] = [
  "openai",
  "anthropic",
  "gemini",
  "google",
  "ollama",
  "openrouter",
  "lmstudio",
  "stub",
];

/** The `{{name}}`s that a `request_template` may hold. */
export const TEMPLATE_FIELDS = [
  "model",
  "prompt",
  "messages",
  "system",
  "max_tokens",
  "stream",
] as const;

/** One `[[ai_provider]]` block, or a built-in preset. */
export interface ProviderConfig {
  readonly name: string;
  /** The manifest that declared it, as the user is shown it. A built-in has none. */
  readonly manifest?: string;
  /** The only variables that it may read; set for a dependency's provider. Left out: any. */
  readonly allowedEnv?: readonly string[];
  /** An http or https URL, in which `${VARIABLE}` and `{{model}}` are filled in. */
  readonly endpoint: string;
  readonly requestShape: RequestShape;
  /** For the shape `custom`: JSON text with `TEMPLATE_FIELDS` in it. */
  readonly requestTemplate?: string;
  readonly auth: Auth;
  /** Values may hold `${VARIABLE}`. */
  readonly authHeaders?: Readonly<Record<string, string>>;
  /** JSONPath of the reply's text. Left out: where the shape keeps it. */
  readonly responsePath?: string;
  /** JSONPath of a failure's message. */
  readonly errorPath?: string;
  /** For one attempt at a call. Default: `DEFAULT_MODEL_CALL_TIMEOUT_MS`. */
  readonly timeoutMs?: number;
  readonly cost?: Prices;
  readonly capabilities?: Capabilities;
  /** `models.allowed`. Left out or empty: any model. */
  readonly allowedModels?: readonly string[];
  readonly streaming?: StreamingConfig;
  /** Left out: it makes none. */
  readonly embeddings?: EmbeddingsConfig;
  readonly quirks?: ProviderQuirks;
  /** Overrides a sampling profile, field by field. */
  readonly sampling?: Sampling;
  /** Other names for the provider. */
  readonly aliases?: readonly string[];
  /** A bare model name that starts with one of these belongs to this provider. */
  readonly modelPrefixes?: readonly string[];
  /** Names for which the service itself picks a model. Only routeable mode may use them. */
  readonly routerModels?: readonly string[];
  readonly causeOf?: CauseRule;
}

/** For a failure that means something else at one service than anywhere else. */
export type CauseRule = (status: number, waitMs: number) => AIErrorCode | undefined;

/** With `optional`, as for a local server, the call goes without a key when `env` is unset. */
export type Auth =
  | { readonly type: "none" }
  | { readonly type: "bearer" | "x-api-key"; readonly env: string; readonly optional?: boolean }
  | {
      readonly type: "query-param" | "header";
      readonly env: string;
      readonly name: string;
      readonly optional?: boolean;
    };

/**
 * Gives a fresh OAuth token. It is asked before every attempt, and what it gives is sent as a bearer
 * token in place of the provider's key.
 */
export type TokenSource = (context: { readonly signal: AbortSignal }) => string | Promise<string>;

/** Spelt as in the manifest. */
export const CAPABILITIES = [
  "tool_calling",
  "json_mode",
  "structured_outputs",
  "streaming",
  "vision",
] as const;
export type Capability = (typeof CAPABILITIES)[number];

/** One that is false is refused before anything is sent; one left out is tried. */
export type Capabilities = Readonly<Partial<Record<Capability, boolean>>>;

export interface StreamingConfig {
  readonly enabled?: boolean;
  readonly endpoint?: string;
  readonly deltaPath?: string;
  readonly reasoningPath?: string;
  readonly doneSentinel?: string;
}

/** Matches `${VARIABLE}`, and captures the name. */
export const VARIABLE_REFERENCE = /\$\{([A-Za-z_][A-Za-z0-9_]*)\}/g;

/** Every environment variable that a provider reads. */
export function variablesOf(provider: ProviderConfig): string[] {
  const templates = [
    ...Object.values(provider.authHeaders ?? {}),
    provider.endpoint,
    provider.streaming?.endpoint ?? "",
    provider.embeddings?.endpoint ?? "",
  ];
  const referenced = templates.flatMap((template) =>
    Array.from(template.matchAll(VARIABLE_REFERENCE), (match) => match[1]!),
  );
  const key = provider.auth.type === "none" ? [] : [provider.auth.env];
  return [...new Set([...key, ...referenced])];
}

export type Environment = Readonly<Record<string, string | undefined>>;

/** A blank variable counts as unset. Padding, such as the line end of a pasted key, is removed. */
export function readVariable(env: Environment, name: string): string | undefined {
  const value = env[name];
  return (typeof value === "string" && value.trim()) || undefined;
}

/** A provider with a manifest's `[ai.quirks.NAME]` laid over its own quirks. */
export function withQuirks(
  provider: ProviderConfig,
  overrides: AIConfig["quirks"],
): ProviderConfig {
  const tables = [provider.name, ...(provider.aliases ?? [])].flatMap(
    (name) => overrides?.get(name) ?? [],
  );
  if (tables.length === 0) return provider;
  return {
    ...provider,
    quirks: { models: [provider.quirks, ...tables].flatMap((table) => rulesOf(table)) },
  };
}

/** How much one request for vectors may hold. */
export interface BatchLimits {
  /** Texts. */
  readonly maxInputs?: number;
  /** Tokens, of all its texts together. */
  readonly maxTokens?: number;
}

/** A provider's `embeddings` table. */
interface EmbeddingsConfig extends BatchLimits {
  /** A URL, or a reference from the provider's endpoint. Left out: where its shape has it. */
  readonly endpoint?: string;
}

/** From best to worst. Routing passes over a `flagged` model, and an `inactive` one gets no call. */
export const MODEL_STATUSES = ["active", "flagged", "inactive"] as const;
export type ModelStatus = (typeof MODEL_STATUSES)[number];

export interface StatusMark {
  readonly status: ModelStatus;
  readonly reason?: string;
}

/** What a manifest and a provider's inventory can both say. What is left out is not known. */
export interface ModelDescription {
  /** The provider's own name for it. */
  readonly model: string;
  /** In tokens. */
  readonly contextWindow?: number;
  readonly maxOutputTokens?: number;
  readonly cost?: Prices;
  readonly capabilities?: Capabilities;
  readonly local?: boolean;
  readonly mark?: StatusMark;
}

/** One `[[ai_model]]` block. */
export interface ModelConfig extends ModelDescription {
  readonly provider: string;
  readonly sampling?: Sampling;
  /** Whether the model takes samplers. Left out: as its quirks say. */
  readonly samplingControl?: boolean;
  /** Whether LM Studio may be told to load it again, with `contextWindow`. */
  readonly reload?: boolean;
}

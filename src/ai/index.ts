/** The front door: the only file of `ai` that the rest of the source imports. */
export { Budget, type AILimits, type Demand, type Reservation } from "./call/budget.js";
export type { SessionOptions } from "./call/run.js";
export type { CallOptions } from "./call/scope.js";
export type { CacheWarmerOptions } from "./client/cache-warmer.js";
export { createAIClient, loadTelemetry } from "./client/client.js";
export type { AIClient, AIClientOptions, ClientConfig } from "./client/client.js";
export type {
  CatalogueSnapshot,
  ModelEntry,
  Models,
  ProviderEntry,
  RefreshOptions,
} from "./client/models.js";
export type { AISession } from "./client/session.js";
export type { ProviderInfo } from "./model/backend.js";
export {
  CAPABILITIES,
  MODEL_STATUSES,
  readVariable,
  REQUEST_SHAPES,
  RESERVED_PROVIDERS,
  TEMPLATE_FIELDS,
  VARIABLE_REFERENCE,
  variablesOf,
  type Auth,
  type Capability,
  type Environment,
  type ModelConfig,
  type ProviderConfig,
  type RequestShape,
  type TokenSource,
} from "./model/config.js";
export { AIError, AIErrorCode, amend, isRetryable } from "./model/error.js";
export type { AIEvent } from "./model/events.js";
export {
  collectSamplers,
  optionsByKey,
  profileProblem,
  SAMPLER_NAMES,
  SAMPLERS,
  samplersByKey,
  unmetRange,
  type SamplerKey,
  type SamplerName,
  type Sampling,
  type ToolChoice,
} from "./model/options.js";
export {
  followAliases,
  PREFERENCES,
  ROUTE_PREFIX,
  type Policy,
  type Preference,
  type Route,
  type RoutingConfig,
  type RoutingPolicy,
  type Rule,
} from "./model/policy.js";
export { pricesTokens, tiersOf } from "./model/prices.js";
export type { Prices, PriceTier, TokenPrices } from "./model/prices.js";
export { QUIRKS_TABLE } from "./model/quirks.js";
export {
  NO_TOKENS,
  type CallResult,
  type ChunkListener,
  type FinishReason,
  type StreamChunk,
  type TokenUsage,
} from "./model/reply.js";
export { isBase64, isMedia } from "./model/request.js";
export type { Media, Message, Part, Request, Tool, ToolCall } from "./model/request.js";
export { formatUsd, toUnits, toUsd, usageOf } from "./model/usage.js";
export type { Charge, Ledger, Usage } from "./model/usage.js";
export type {
  EmbedReply,
  EmbedRequest,
  Provider,
  ProviderReply,
  ProviderRequest,
} from "./providers/host.js";
export { builtInProviders, classifyHttpError } from "./providers/vendors.js";
export type { AIOptions, Router } from "./routing/planner.js";
export { readSchema, Validators, type Validator } from "./schema/validators.js";
export type { Telemetry, TelemetryOptions } from "./telemetry/options.js";
export type { Stats } from "./telemetry/stats.js";
export { classifyError, MAX_FAILURE_BYTES, MAX_FAILURE_LENGTH } from "./transport/classify.js";

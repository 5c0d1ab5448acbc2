/** The public API. Everything here keeps working in later releases, so add with care. */
export { AIError, AIErrorCode, classifyError, classifyHttpError, isRetryable } from "./ai/index.js";
export type {
  AIEvent,
  CatalogueSnapshot,
  EmbedReply,
  EmbedRequest,
  Provider,
  ProviderReply,
  ProviderRequest,
  Router,
  RoutingPolicy,
  Stats,
  TokenSource,
  Usage,
} from "./ai/index.js";
export { ExactNumber } from "./data/json/exact-number.js";
export type { DocumentParser } from "./library/documents/document.js";
export type {
  CompileDiagnostic,
  CompileLimits,
  CompileOptions,
  HostFunction,
  HostModule,
  Limits,
  Program,
  RunOptions,
  RunResult,
  Runtime,
  RuntimeOptions,
  ScriptFrame,
} from "./runtime/api.js";
export { createRuntime } from "./runtime/create-runtime.js";
export { CompileError, RunError } from "./runtime/errors.js";
export type { RunErrorCode } from "./support/fault.js";

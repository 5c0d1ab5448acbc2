import type { Auth, ProviderConfig, RequestShape } from "../ai/config.js";
import { samplersByKey } from "../ai/samplers.js";
import { readCost } from "./cost.js";
import type { ManifestDocument } from "./document.js";
import {
  checkHeader,
  checkJsonPath,
  checkLink,
  checkTemplate,
  checkUrl,
  checkVariable,
} from "./provider-values.js";
import type { ProviderData } from "./schema.js";
import { quoteKey, type KeyPath } from "./toml-values.js";
import { requireKey } from "./validate.js";

/** The shapes that don't say where a reply keeps its text. */
const NEEDS_RESPONSE_PATH: readonly RequestShape[] = ["simple_completion", "custom"];

/** Checks what the schema can't about one `[[ai_provider]]`, and gives it unless it is incomplete. */
export async function readProvider(
  document: ManifestDocument,
  path: KeyPath,
  block: ProviderData,
): Promise<ProviderConfig | undefined> {
  const { name, endpoint, request_shape: requestShape, streaming, embeddings } = block;
  const auth = readAuth(document, path, block);
  checkShape(document, path, block);
  await checkValues(document, path, block);
  const cost = block.cost && readCost(document, path, block.cost);
  if (name === undefined || endpoint === undefined || !requestShape || !auth) return undefined;

  return {
    name,
    manifest: document.name,
    endpoint,
    requestShape,
    requestTemplate: block.request_template,
    auth,
    authHeaders: block.auth_headers,
    responsePath: block.response_path,
    errorPath: block.error_path || undefined,
    timeoutMs: block.timeout_ms,
    cost,
    sampling: block.sampling && samplersByKey(block.sampling),
    quirks: block.quirks,
    capabilities: block.capabilities,
    allowedModels: block.models?.allowed?.filter((model) => model !== undefined),
    embeddings: embeddings && {
      endpoint: embeddings.endpoint,
      maxInputs: embeddings.max_inputs,
      maxTokens: embeddings.max_tokens,
    },
    streaming: streaming && {
      enabled: streaming.enabled,
      endpoint: streaming.endpoint || undefined,
      deltaPath: streaming.delta_path || undefined,
      reasoningPath: streaming.reasoning_path || undefined,
      doneSentinel: streaming.done_sentinel || undefined,
    },
  };
}

function readAuth(
  document: ManifestDocument,
  path: KeyPath,
  block: ProviderData,
): Auth | undefined {
  const authPath = [...path, "auth"];
  if (!document.has(authPath)) {
    if (document.has([...path, "auth_headers"])) return { type: "none" };
    document.error(path, {
      code: "manifest-missing-key",
      message: `${quoteKey(path)} has neither \`auth\` nor \`auth_headers\``,
      at: "key",
      help: 'add `auth = { type = "bearer", env = "MY_API_KEY" }`, or `auth = { type = "none" }`',
    });
    return undefined;
  }

  const { type, env, name } = block.auth ?? {};
  if (type === undefined) return undefined;
  const setting = `\`type = "${type}"\``;
  if (type !== "query-param") warnIfUnused(document, [...authPath, "name"], setting);
  if (type === "none") {
    warnIfUnused(document, [...authPath, "env"], setting);
    return { type };
  }
  requireKey(document, [...authPath, "env"], setting);
  if (type === "query-param") requireKey(document, [...authPath, "name"], setting);
  if (env === undefined || !checkVariable(document, [...authPath, "env"], env)) return undefined;
  if (type !== "query-param") return { type, env };
  return name === undefined ? undefined : { type, env, name };
}

function checkShape(document: ManifestDocument, path: KeyPath, block: ProviderData): void {
  const shape = block.request_shape;
  if (shape === undefined) return;
  const setting = `\`request_shape = "${shape}"\``;
  if (NEEDS_RESPONSE_PATH.includes(shape))
    requireKey(document, [...path, "response_path"], setting);
  if (shape === "custom") requireKey(document, [...path, "request_template"], setting);
  else warnIfUnused(document, [...path, "request_template"], setting);
}

async function checkValues(
  document: ManifestDocument,
  path: KeyPath,
  block: ProviderData,
): Promise<void> {
  const { streaming = {} } = block;
  const at = (...keys: string[]): KeyPath => [...path, ...keys];
  checkUrl(document, at("endpoint"), block.endpoint);
  checkUrl(document, at("streaming", "endpoint"), streaming.endpoint);
  checkLink(document, at("embeddings", "endpoint"), block.embeddings?.endpoint);
  checkTemplate(document, at("request_template"), block.request_template);
  for (const [name, value] of Object.entries(block.auth_headers ?? {})) {
    checkHeader(document, at("auth_headers", name), value);
  }
  await checkJsonPath(document, at("response_path"), block.response_path);
  await checkJsonPath(document, at("error_path"), block.error_path);
  await checkJsonPath(document, at("streaming", "delta_path"), streaming.delta_path);
  await checkJsonPath(document, at("streaming", "reasoning_path"), streaming.reasoning_path);
}

export function warnIfUnused(document: ManifestDocument, path: KeyPath, setting: string): void {
  if (!document.has(path)) return;
  document.warn(path, {
    code: "manifest-unused-key",
    message: `${quoteKey(path)} is ignored with ${setting}`,
    at: "key",
    help: `remove \`${path.at(-1)}\`, or change ${setting}`,
  });
}

/** The `[[ai_provider]]` blocks of a manifest and of its dependencies. */
import { relative, sep } from "node:path";
import { RESERVED_PROVIDERS, samplersByKey, variablesOf } from "../ai/index.js";
import type { Auth, ProviderConfig, RequestShape } from "../ai/index.js";
import { readCost } from "./cost.js";
import { formatAssignment, quoteKey, type KeyPath, type ManifestDocument } from "./document.js";
import type { LoadedPackage } from "./packages.js";
import {
  checkHeader,
  checkJsonPath,
  checkLink,
  checkTemplate,
  checkUrl,
  checkVariable,
  warnIfUnused,
} from "./provider-values.js";
import type { ProviderData } from "./schema.js";
import { requireKey } from "./validate.js";

interface Declaration {
  readonly document: ManifestDocument;
  readonly path: KeyPath;
}

/** The providers of every package, each name once, with a dependency's confined to its grant. */
export async function registerProviders(
  root: LoadedPackage,
  dependencies: readonly LoadedPackage[],
): Promise<ProviderConfig[]> {
  const providers: ProviderConfig[] = [];
  const declared = new Map<string, Declaration>();
  for (const owner of [root, ...dependencies]) {
    for (const [index, block] of (owner.data.ai_provider ?? []).entries()) {
      if (!block) continue;
      const declaration = { document: owner.document, path: ["ai_provider", index] };
      const provider = await readProvider(owner.document, declaration.path, block);
      const claimed = block.name !== undefined && claimName(block.name, declaration, declared);
      if (!provider || !claimed) continue;
      providers.push(owner === root ? provider : confine(provider, declaration, owner, root));
    }
  }
  return providers;
}

function claimName(name: string, mine: Declaration, declared: Map<string, Declaration>): boolean {
  const { document } = mine;
  const path = [...mine.path, "name"];
  if (RESERVED_PROVIDERS.includes(name)) {
    document.warn(path, {
      code: "provider-built-in",
      message: `\`${name}\` is a built-in provider, so this declaration is ignored`,
      help: `to use it, give it another name: \`name = "my-${name}"\``,
    });
    return false;
  }
  const first = declared.get(name);
  if (!first) {
    declared.set(name, mine);
    return true;
  }
  const where =
    first.document === document
      ? `twice in ${document.name}`
      : `in both ${first.document.name} and ${document.name}`;
  document.error(path, {
    code: "provider-conflict",
    message: `the provider \`${name}\` is declared ${where}`,
    label: "declared again here",
    related: [
      {
        span: first.document.locate([...first.path, "name"], "value"),
        message: "first declared here",
      },
    ],
    help: "change the `name` of one of them, or remove it",
  });
  return false;
}

/**
 * A grant is for one package, and is not handed on to its dependencies. A provider that lacks one
 * is only a warning, since a package may bring several of which one is wanted; calling it fails.
 */
function confine(
  provider: ProviderConfig,
  { document, path }: Declaration,
  owner: LoadedPackage,
  root: LoadedPackage,
): ProviderConfig {
  const entries = Object.entries(root.data.dependencies ?? {}).filter(
    ([name]) => root.package.dependencies.get(name) === owner.package,
  );
  const allowedEnv = entries
    .flatMap(([, entry]) => (typeof entry === "string" ? [] : (entry.env ?? [])))
    .filter((variable) => variable !== undefined);
  const missing = variablesOf(provider).filter((variable) => !allowedEnv.includes(variable));

  if (missing.length > 0) {
    const [name = unusedName(owner.alias, root), entry] = entries[0] ?? [];
    const route = relative(root.package.folder, owner.package.folder).replaceAll(sep, "/");
    const written = typeof entry === "object" ? entry.path : undefined;
    const folder = entry === undefined ? route : written;
    const line = formatAssignment(name, {
      ...(folder !== undefined && { path: folder }),
      env: [...allowedEnv, ...missing],
    });
    document.warn([...path, "name"], {
      code: "dependency-env",
      message: `the provider \`${provider.name}\` cannot be called: it reads ${missing.join(", ")}, which ${root.document.name} does not list in \`env\` for \`${name}\``,
      note: "installing a package must not be able to send your keys elsewhere.",
      help: `if you trust its endpoint, write under \`[dependencies]\` in ${root.document.name}:\n${line}`,
    });
  }
  return { ...provider, allowedEnv };
}

/** A package deeper down may go by a name that the root uses for another. */
function unusedName(name: string, root: LoadedPackage): string {
  return root.package.dependencies.has(name) ? unusedName(`${name}_`, root) : name;
}

/** The shapes that don't say where a reply keeps its text. */
const NEEDS_RESPONSE_PATH: readonly RequestShape[] = ["simple_completion", "custom"];

/** Checks what the schema can't about one `[[ai_provider]]`, and gives it unless it is incomplete. */
async function readProvider(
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

import { rememberLast } from "../../support/remember-last.js";
import type { Pausable, Work } from "../../support/work.js";
import type { Backend, BackendConnection, ProviderInfo } from "../model/backend.js";
import { readVariable, VARIABLE_REFERENCE, variablesOf } from "../model/config.js";
import type { Environment, ProviderConfig } from "../model/config.js";
import { modelTraitsOf, quirksOf, rulesOf, type Quirks } from "../model/quirks.js";
import type { Request } from "../model/request.js";
import { credentialReader, displayEndpoint, freshToken } from "../transport/credentials.js";
import { isLoopback } from "../transport/http.js";
import { sendAttempt } from "./exchange/attempt.js";
import { planEmbedding, planImage, planTurn } from "./exchange/plan.js";
import { openaiEmbeddings } from "./openai/services.js";
import type { Codec, Preset } from "./protocol/codec.js";
import { serviceOf, type InventorySource, type ServiceAccess } from "./protocol/inventory.js";
import { CODECS } from "./vendors.js";

/** A declared provider or a preset: its shape's codec over the shared transport. */
export function httpBackend(access: ServiceAccess & { readonly provider: Preset }): Backend {
  const { provider, env, transport, token } = access;
  const codec = CODECS[provider.requestShape];
  const embedder = codec.embeddings ?? openaiEmbeddings;
  const rules = [...(codec.rules ?? []), ...rulesOf(provider.quirks)];
  const quirksFor = rememberLast((model: string): Quirks => quirksOf(model, rules));
  const traitsFor = rememberLast((model: string, effort: string | undefined) =>
    modelTraitsOf(quirksFor(model), effort, codec.samplers?.(quirksFor(model))),
  );
  const readCredentials = credentialReader(provider, env);

  const connect = (): BackendConnection => {
    const keyed = token ? undefined : readCredentials();
    return {
      prepare: () => transport.prepare(),
      async send(request, sending) {
        const { model, image } = request;
        const { warn, signal, onChunk, work } = sending;
        const streams = onChunk !== undefined && !image && canStream(provider, codec);
        const context = { provider, model, quirks: quirksFor(model), streams, warn };
        const plan = request.embed
          ? planEmbedding(request.embed, embedder, context)
          : image
            ? planImage(request, image, codec, context)
            : await work.drive(planTurn(request, codec, context, work));
        const credentials = keyed ?? readCredentials(await freshToken(provider, token!, signal));
        return await sendAttempt(plan, { transport, credentials, env }, context, sending);
      },
    };
  };

  function* schemaBytes(request: Request, work: Work): Pausable<number> {
    if (!request.tools?.length && !request.json) return 0;
    const { model } = request;
    const context = { provider, model, quirks: quirksFor(model), streams: false, warn: () => {} };
    const bare = { ...request, messages: [{ role: "user", content: "." } as const] };
    const trial = work.part();
    const { wire } = yield* planTurn(bare, codec, context, trial);
    trial.end();
    return Buffer.byteLength(JSON.stringify(wire.body));
  }

  return {
    ...provider,
    ...listing(access, provider.modelList ?? codec.modelList),
    lacks: codec.lacks,
    ignoresMaxTokens:
      provider.requestShape === "custom" &&
      !/\{\{\s*max_tokens\s*\}\}/.test(provider.requestTemplate ?? ""),
    schemaBytes,
    embeds: provider.embeddings && {
      maxInputs: provider.embeddings.maxInputs ?? embedder.maxInputs,
      maxTokens: provider.embeddings.maxTokens ?? embedder.maxTokens,
      windowOf: embedder.windowOf,
    },
    capabilities: { ...provider.capabilities, ...codec.lacks },
    needsModel: codec.needsModel,
    honours: codec.honours,
    traits: (request) => traitsFor(request.model, request.reasoningEffort),
    describe: () => describe(provider, env, token !== undefined),
    connect,
  };
}

/** Otherwise the whole reply is asked for, and delivered at once. */
function canStream({ streaming }: ProviderConfig, { stream }: Codec): boolean {
  if (!stream || streaming?.enabled === false) return false;
  return !stream.mustBeDeclared || Object.values(streaming ?? {}).some(Boolean);
}

function describe(provider: ProviderConfig, env: Environment, hasToken: boolean): ProviderInfo {
  const { auth, manifest, allowedEnv } = provider;
  return {
    name: provider.name,
    origin: manifest === undefined ? "built-in" : "manifest",
    shape: provider.requestShape,
    endpoint: displayEndpoint(provider.endpoint),
    manifest,
    variables: variablesOf(provider).map((name) => ({
      name,
      set: (allowedEnv?.includes(name) ?? true) && readVariable(env, name) !== undefined,
      optional: auth.type !== "none" && auth.env === name && (hasToken || auth.optional === true),
    })),
  };
}

/** What the catalogue needs of a service. */
function listing(access: ServiceAccess, source: InventorySource | undefined): Partial<Backend> {
  const { provider, env } = access;
  const filled = provider.endpoint.replace(
    VARIABLE_REFERENCE,
    (_, name: string) => readVariable(env, name) ?? "",
  );
  const url = URL.canParse(filled) ? new URL(filled) : undefined;
  const described = {
    isLocal: url !== undefined && isLoopback(url.hostname),
    canonical: source?.canonical,
  };
  // The list is found from the endpoint, so that must have the usual form.
  const isUnusual = url && source?.replacing?.test(url.pathname.replace(/\/$/, "")) === false;
  if (!source || isUnusual || provider.endpoint.includes("{{")) return described;

  const service = serviceOf(access, source);
  return {
    ...described,
    inventory: (signal) => source.list(service(signal)),
    probe: async (signal) => void (await service(signal)(source.probePath)),
  };
}

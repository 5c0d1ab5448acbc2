import type { Pausable, Work } from "../../support/work.js";
import { rememberLast } from "../../support/remember-last.js";
import type { Backend, Connection, ProviderInfo } from "../backend.js";
import { readVariable, variablesOf } from "../config.js";
import type { Environment, ProviderConfig, TokenSource } from "../config.js";
import type { Quirks } from "../quirks/keys.js";
import { quirksOf, rulesOf } from "../quirks/rules.js";
import { traitsOf } from "../quirks/traits.js";
import type { Request } from "../request.js";
import { attempt } from "./attempt.js";
import type { Codec } from "./codec.js";
import { CODECS } from "./codecs.js";
import { credentialReader, displayEndpoint, freshToken } from "./credentials.js";
import { openaiEmbeddings } from "./openai/embeddings.js";
import { planEmbedding, planImage, planTurn } from "./plan.js";
import type { Transport } from "./transport.js";

/** A declared provider or a preset: its shape's codec over the shared transport. */
export function httpBackend(
  provider: ProviderConfig,
  env: Environment,
  transport: Transport,
  token?: TokenSource,
): Backend {
  const codec = CODECS[provider.requestShape];
  const embedder = codec.embeddings ?? openaiEmbeddings;
  const rules = [...(codec.rules ?? []), ...rulesOf(provider.quirks)];
  const quirksFor = rememberLast((model: string): Quirks => quirksOf(model, rules));
  const traitsFor = rememberLast((model: string, effort: string | undefined) =>
    traitsOf(quirksFor(model), effort, codec.lacksSamplers),
  );
  const readCredentials = credentialReader(provider, env);

  const connect = (): Connection => {
    const keyed = token ? undefined : readCredentials();
    return {
      prepare: () => transport.prepare(),
      async send(request, sending) {
        const { model } = request;
        const { warn, signal, onChunk, image, work } = sending;
        const streams = onChunk !== undefined && !image && canStream(provider, codec);
        const context = { provider, model, quirks: quirksFor(model), streams, warn };
        const plan = request.embed
          ? planEmbedding(request.embed, embedder, context)
          : image
            ? planImage(request, image, codec, context)
            : await work.drive(planTurn(request, codec, context, work));
        const credentials = keyed ?? readCredentials(await freshToken(provider, token!, signal));
        return await attempt(plan, { transport, credentials, env }, context, sending);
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

import type { Backend, Connection, ProviderInfo } from "../backend.js";
import { readVariable, variablesOf, type Environment, type ProviderConfig } from "../config.js";
import { AIError, amend } from "../errors/ai-error.js";
import { classifyError } from "../errors/classify-thrown.js";
import type { Hide } from "../errors/secrets.js";
import { quirksOf, rulesOf } from "../quirks/rules.js";
import { traitsOf } from "../quirks/traits.js";
import type { Reply } from "../reply.js";
import type { Codec } from "./codec.js";
import { CODECS } from "./codecs.js";
import { credentialReader, displayEndpoint, type Credentials } from "./credentials.js";
import { readReply } from "./read-reply.js";
import type { Transport } from "./transport.js";

/** A declared provider or a preset: its shape's codec over the shared transport. */
export function httpBackend(
  provider: ProviderConfig,
  env: Environment,
  transport: Transport,
): Backend {
  const codec = CODECS[provider.requestShape];
  const readCredentials = credentialReader(provider, env);
  return {
    ...provider,
    capabilities: { ...provider.capabilities, ...codec.lacks },
    needsModel: codec.needsModel,
    honours: codec.honours,
    traits(request) {
      const quirks = quirksOf(request.model, [...(codec.rules ?? []), ...rulesOf(provider.quirks)]);
      return traitsOf(quirks, request, codec.lacksSamplers);
    },
    describe: () => describe(provider, env),
    connect: () => connect(provider, codec, readCredentials(), transport),
  };
}

function connect(
  provider: ProviderConfig,
  codec: Codec,
  credentials: Credentials,
  transport: Transport,
): Connection {
  const { hideAll, hideKeys } = credentials;
  return {
    async send(request, { signal, warn }) {
      const quirks = quirksOf(request.model, [...(codec.rules ?? []), ...rulesOf(provider.quirks)]);
      const context = { provider, model: request.model, quirks, streams: false, warn };
      const { body, path, headers } = codec.encode(request, context);
      const url = credentials.url(request.model, path);
      let reply: Reply;
      try {
        const response = await transport.post({
          url,
          headers: { ...headers, ...credentials.headers },
          body: typeof body === "string" ? body : JSON.stringify(body),
          signal,
        });
        reply = await readReply(response, codec, context, hideAll);
      } catch (thrown) {
        const error = classifyError(thrown);
        const place = `the call to ${provider.name} at ${displayEndpoint(provider.endpoint)} failed: `;
        const message = (thrown instanceof AIError ? "" : place) + hideAll(error.message);
        throw amend(error, { message });
      }
      return withoutKeys(reply, hideKeys, warn);
    },
  };
}

/** A key that a server echoes in a good reply would reach the script, and so any output. */
function withoutKeys(reply: Reply, hide: Hide, warn: (message: string) => void): Reply {
  const text = JSON.stringify(reply);
  if (hide(text) === text) return reply;
  warn("the reply quoted the provider's key, which has been hidden");
  const hideString = (_key: string, value: unknown): unknown =>
    typeof value === "string" ? hide(value) : value;
  return JSON.parse(text, hideString) as Reply;
}

function describe(provider: ProviderConfig, env: Environment): ProviderInfo {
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
      optional: auth.type !== "none" && auth.env === name && auth.optional === true,
    })),
  };
}

import { GivenSecrets } from "../../data/secrets/given-secrets.js";
import { hideLikelyKeys, isSecretName } from "../../data/secrets/rule.js";
import { describeThrown } from "../../support/fault.js";
import { isHeaderValue } from "../../support/http-header.js";
import { rememberLast } from "../../support/remember-last.js";
import { toAbortSignal, type StopSignal } from "../../support/stop-signal.js";
import { readVariable, VARIABLE_REFERENCE, variablesOf } from "../model/config.js";
import type { Environment, ProviderConfig, TokenSource } from "../model/config.js";
import { AIError } from "../model/error.js";
import type { WireRequest } from "./http.js";

/** A provider's configuration with its variables read. */
export interface Credentials {
  /** Later calls may get the same object, so it must not be changed. */
  url(model: string, request: WireRequest, streams: boolean): URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly secrets: GivenSecrets;
}

const MODEL_PLACEHOLDER = /\{\{\s*model\s*\}\}/g;

/**
 * Reads the variables at each call of the result, so that a rotated key is picked up. That throws
 * `AuthFailed`, naming the variable, if one is missing or unusable. A token takes the key's place.
 */
export function credentialReader(
  provider: ProviderConfig,
  env: Environment,
): (token?: string) => Credentials {
  const names = variablesOf(provider);
  // Working out the spellings of secrets takes a while, so they last as long as the values do.
  const read = rememberLast((...[token]: (string | undefined)[]) =>
    readCredentials(provider, env, token),
  );
  return (token) => read(token, ...names.map((name) => readVariable(env, name)));
}

/** Throws `AuthFailed` if the host's function fails or gives no token. It may throw an `AIError`. */
export async function freshToken(
  { name }: ProviderConfig,
  source: TokenSource,
  signal: StopSignal,
): Promise<string> {
  const refuse = (problem: string): AIError =>
    new AIError("AuthFailed", `the token function of ${name} ${problem}`);
  let token: unknown;
  try {
    token = await source({ signal: toAbortSignal(signal) });
  } catch (error) {
    throw error instanceof AIError
      ? error
      : refuse(`failed: ${hideLikelyKeys(describeThrown(error))}`);
  }
  const text = typeof token === "string" ? token.trim() : "";
  if (text === "" || !isHeaderValue(text)) throw refuse("must give one line of ASCII text");
  return text;
}

function readCredentials(provider: ProviderConfig, env: Environment, token?: string): Credentials {
  const secrets = new GivenSecrets();
  const fill = (template: string, header = ""): string =>
    template.replace(VARIABLE_REFERENCE, (_, name: string) => {
      const value = requireVariable(provider, env, name);
      secrets.add(isSecretName(header) ? header : name, value);
      return value;
    });

  const { auth } = provider;
  const headers = new Map<string, string>();
  const query = new URLSearchParams();
  if (token !== undefined) {
    secrets.addKey(token);
    headers.set("authorization", `Bearer ${token}`);
  } else if (auth.type !== "none" && !(auth.optional && !readVariable(env, auth.env))) {
    const key = requireVariable(provider, env, auth.env);
    secrets.addKey(key);
    if (auth.type === "query-param") query.set(auth.name, key);
    else if (auth.type === "bearer") headers.set("authorization", `Bearer ${key}`);
    else headers.set(auth.type === "header" ? auth.name.toLowerCase() : "x-api-key", key);
  }
  for (const [name, template] of Object.entries(provider.authHeaders ?? {})) {
    if (token !== undefined && name.toLowerCase() === "authorization") continue;
    const value = fill(template, name);
    secrets.add(name, value);
    headers.set(name.toLowerCase(), value);
  }

  const endpoint = fill(provider.endpoint);
  const streamEndpoint = fill(provider.streaming?.endpoint ?? provider.endpoint);
  const embedReference = fill(provider.embeddings?.endpoint ?? "");
  const locate = (template: string, model: string, reference = ""): URL => {
    const withModel = (text: string): string =>
      text.replace(MODEL_PLACEHOLDER, () => encodeModel(model));
    const base = parseEndpoint(provider, withModel(template));
    return reference ? resolveEndpoint(provider, withModel(reference), base) : base;
  };
  const samples = [locate(endpoint, "model"), locate(streamEndpoint, "model")];
  if (embedReference) samples.push(locate(endpoint, "model", embedReference));
  for (const sample of new Map(samples.map((url) => [url.href, url])).values()) {
    const login = secrets.addUrl(sample);
    if (login && !headers.has("authorization")) headers.set("authorization", login);
  }

  const urlOf = rememberLast(
    (template: string, model: string, reference: string, path?: string, replacing?: RegExp) => {
      const url = locate(template, model, reference);
      const [suffix, extraQuery] = path?.split("?") ?? [];
      if (suffix) {
        const base = url.pathname.replace(/\/$/, "");
        url.pathname = (replacing ? base.replace(replacing, "") : base) + suffix;
      }
      url.search = [url.search.slice(1), extraQuery, query.toString()].filter(Boolean).join("&");
      return url;
    },
  );
  return {
    url(model, { path, replacing, embeds }, streams) {
      const template = streams ? streamEndpoint : endpoint;
      return urlOf(template, model, embeds ? embedReference : "", path, replacing);
    },
    headers: Object.fromEntries(headers),
    secrets,
  };
}

/** A script chooses the model's name, which must not steer the request to another path. */
export function encodeModel(model: string): string {
  const segments = model.split("/");
  if (/\p{Cs}/u.test(model) || segments.some((each) => each === "." || each === "..")) {
    throw new AIError("ModelNotFound", `${JSON.stringify(model)} cannot be a model's name`);
  }
  return segments.map(encodeURIComponent).join("/");
}

/** The endpoint as it is declared, without a password or the values in its query. */
export function displayEndpoint(endpoint: string): string {
  return endpoint.replace(/(?<=\/\/)[^/]*@/, "").replace(/(?<=[?&][^=&]*=)[^&]+/g, "…");
}

function requireVariable(provider: ProviderConfig, env: Environment, name: string): string {
  const refuse = (problem: string): AIError =>
    new AIError("AuthFailed", `${provider.name} needs the variable ${name}, which ${problem}`);
  if (provider.allowedEnv && !provider.allowedEnv.includes(name)) {
    throw refuse(`it may not read: add "${name}" to that dependency's \`env\` in your manifest`);
  }
  const value = readVariable(env, name);
  if (value === undefined) throw refuse("is not set");
  if (!isHeaderValue(value)) throw refuse("holds a line break or a character outside ASCII");
  return value;
}

function parseEndpoint(provider: ProviderConfig, endpoint: string): URL {
  if (/^https?:\/\//i.test(endpoint) && URL.canParse(endpoint)) return new URL(endpoint);
  const shown = displayEndpoint(provider.endpoint);
  const message = `the endpoint of ${provider.name} is not an http or https URL: ${shown}`;
  throw new AIError("ProtocolError", message);
}

/** As a link is resolved, but a relative one keeps the query, which may hold a version or a key. */
function resolveEndpoint(provider: ProviderConfig, reference: string, base: URL): URL {
  const from = /^\.\.(\/|$)/.test(reference) ? base : apiFolder(provider, base);
  const url = URL.canParse(reference, from.href) ? new URL(reference, from) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) {
    const message = `the embeddings endpoint of ${provider.name} is neither a path nor an http or https URL`;
    throw new AIError("ProtocolError", message);
  }
  if (!URL.canParse(reference) && url.origin === base.origin) url.search ||= base.search;
  return url;
}

/** Where an API's methods stand side by side: `chat/completions` is one, and Gemini's endpoint none. */
function apiFolder({ requestShape }: ProviderConfig, endpoint: URL): URL {
  const folder = new URL(endpoint);
  const method = requestShape === "gemini" ? /\/?$/ : /\/chat\/completions\/?$/;
  folder.pathname = endpoint.pathname.replace(method, "/");
  return folder;
}

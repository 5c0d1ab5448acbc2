import { parseJson } from "../../data/json/read.js";
import type { StopSignal } from "../../support/stop-signal.js";
import { joinChunks } from "../../system/response-body.js";
import type { Environment, ProviderConfig, TokenSource } from "../config.js";
import { AIError, amend } from "../errors/ai-error.js";
import { classifyReply } from "../errors/classify-http.js";
import { classifyError } from "../errors/classify-thrown.js";
import { errorIn } from "../errors/evidence.js";
import { credentialReader, displayEndpoint, freshToken } from "../wire/credentials.js";
import type { Credentials } from "../wire/credentials.js";
import type { HttpResponse, Transport } from "../wire/transport.js";

export interface ServiceAccess {
  readonly provider: ProviderConfig;
  readonly env: Environment;
  readonly transport: Transport;
  readonly token?: TokenSource;
}

/** Where a provider's other resources are, seen from its endpoint. */
export interface ServiceRoot {
  /** The end of the endpoint's path that a resource's path takes the place of. */
  readonly replacing?: RegExp;
  readonly headers?: (provider: ProviderConfig) => Record<string, string>;
}

/** Gets a path, or posts a body to it, and gives the reply's JSON. Rejects with an `AIError`. */
export type Ask = (path: string, body?: object) => Promise<unknown>;

/** Requests other than model calls, with the provider's credentials. No result holds a key. */
export function serviceOf(access: ServiceAccess, root: ServiceRoot): (signal: StopSignal) => Ask {
  const { provider, env, transport, token } = access;
  const readCredentials = credentialReader(provider, env);
  return (signal) => async (path, body) => {
    const credentials = readCredentials(token && (await freshToken(provider, token, signal)));
    const request = {
      url: credentials.url("", { body: "", path, replacing: root.replacing }, false),
      headers: { ...root.headers?.(provider), ...credentials.headers },
      signal,
      env,
    };
    let response: HttpResponse | undefined;
    try {
      response = await (body
        ? transport.post({ ...request, body: JSON.stringify(body) })
        : transport.get(request));
      return await readJson(response, provider.name, credentials);
    } catch (thrown) {
      signal.throwIfAborted();
      if (thrown instanceof AIError) throw thrown;
      const error = classifyError(thrown);
      const place = `${provider.name} at ${displayEndpoint(provider.endpoint)} cannot be reached`;
      const message = `${place}: ${credentials.hideAll(error.message)}`;
      throw amend(error, { message, provider: provider.name });
    } finally {
      response?.close();
    }
  };
}

async function readJson(
  { status, headers, chunks }: HttpResponse,
  provider: string,
  { hideAll, hideKeys }: Credentials,
): Promise<unknown> {
  const body = (await joinChunks(chunks)).toString().replace(/^\uFEFF/, "");
  const json = parseJson(hideKeys(body));
  const failure = (problem?: string): AIError =>
    classifyReply({ provider, status, headers, body }, { hide: hideAll, problem });
  if (status >= 300 && status < 400) throw failure("a redirect, which is not followed");
  if (status >= 400 || errorIn(json) !== undefined) throw failure();
  if (json === undefined) throw failure(`the reply is ${body ? "not JSON" : "empty"}`);
  return json;
}

import { readJson } from "../../data/json/read.js";
import { MEGABYTE } from "../../support/limits.js";
import type { StopSignal } from "../../support/stop-signal.js";
import { meterWithoutRun, Work } from "../../support/work.js";
import { decodedWeight, receive } from "../../support/system/response-body.js";
import type { Environment, ProviderConfig, TokenSource } from "../config.js";
import { AIError, amend } from "../errors/ai-error.js";
import { classifyReply } from "../errors/classify-http.js";
import { classifyError } from "../errors/classify-thrown.js";
import { errorIn } from "../errors/evidence.js";
import { MAX_FAILURE_BYTES } from "../errors/excerpt.js";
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

/** A list of models serves every run, so none is charged for it. All its pages share this much. */
const MEMORY_MB = 32;

/** Requests other than model calls, with the provider's credentials. No result holds a key. */
export function serviceOf(access: ServiceAccess, root: ServiceRoot): (signal: StopSignal) => Ask {
  const { provider, env, transport, token } = access;
  const readCredentials = credentialReader(provider, env);
  const ask = async (
    signal: StopSignal,
    work: Work,
    path: string,
    body?: object,
  ): Promise<unknown> => {
    const credentials = readCredentials(token && (await freshToken(provider, token, signal)));
    const request = {
      url: credentials.url("", { body: "", path, replacing: root.replacing }, false),
      headers: { ...root.headers?.(provider), ...credentials.headers },
      signal,
      work,
      env,
    };
    let response: HttpResponse | undefined;
    try {
      response = await (body
        ? transport.post({ ...request, body: JSON.stringify(body) })
        : transport.get(request));
      return await readAnswer(response, provider.name, credentials, work);
    } catch (thrown) {
      signal.throwIfAborted();
      if (thrown instanceof AIError) throw thrown;
      const error = classifyError(thrown);
      const place = `${provider.name} at ${displayEndpoint(provider.endpoint)} cannot be reached`;
      const message = `${place}: ${credentials.secrets.inFailure(error.message)}`;
      throw amend(error, { message, provider: provider.name });
    } finally {
      response?.close();
      // What is posted is about one model, and little is kept of the answer.
      if (body) work.end();
    }
  };
  return (signal) => {
    const check = (): void => signal.throwIfAborted();
    const hold = (): void => {
      if (work.heldBytes <= MEMORY_MB * MEGABYTE) return;
      const message = `the reply of ${provider.name} needs more than ${MEMORY_MB} MB to be read`;
      throw new AIError("ProtocolError", message, { provider: provider.name });
    };
    const work: Work = new Work({ ...meterWithoutRun(), hold }, check);
    return (path, body) => ask(signal, work.part(check), path, body);
  };
}

async function readAnswer(
  { status, headers, chunks }: HttpResponse,
  provider: string,
  { secrets }: Credentials,
  work: Work,
): Promise<unknown> {
  const bytes = await receive(chunks, work, status >= 300 ? MAX_FAILURE_BYTES : Infinity);
  work.hold(decodedWeight(bytes));
  const body = bytes.toString().replace(/^\uFEFF/, "");
  const withoutKeys = await work.drive(secrets.inAnswer.pausing(body));
  const json = await work.drive(readJson(withoutKeys, work));
  const failure = (problem?: string): AIError =>
    classifyReply({ provider, status, headers, body }, { hide: secrets.inFailure, problem });
  if (status >= 300 && status < 400) throw failure("a redirect, which is not followed");
  if (status >= 400 || errorIn(json) !== undefined) throw failure();
  if (json === undefined) throw failure(`the reply is ${body ? "not JSON" : "empty"}`);
  return json;
}

/** Asking a service which models it has. */
import { asCount, asObject, asText, readJson, type JsonObject } from "../../../data/json/read.js";
import { MAX_REPLY_ITEMS, MEGABYTE } from "../../../support/limits.js";
import type { StopSignal } from "../../../support/stop-signal.js";
import { decodedWeight, receive } from "../../../support/system/response-body.js";
import { meterWithoutRun, Work } from "../../../support/work.js";
import type { DiscoveredModel } from "../../model/backend.js";
import type { Environment, ProviderConfig, TokenSource } from "../../model/config.js";
import { AIError, amend } from "../../model/error.js";
import { errorIn } from "../../transport/causes.js";
import { classifyError, classifyReply, MAX_FAILURE_BYTES } from "../../transport/classify.js";
import { credentialReader, displayEndpoint, freshToken } from "../../transport/credentials.js";
import type { Credentials } from "../../transport/credentials.js";
import type { HttpResponse, Transport } from "../../transport/http.js";

/** How one kind of service lists its models. */
export interface InventorySource {
  /** The end of the endpoint's path that a resource's path takes the place of. */
  readonly replacing?: RegExp;
  readonly headers?: (provider: ProviderConfig) => Record<string, string>;
  /** One cheap request, which shows that the service is up. */
  readonly probePath: string;
  readonly list: (ask: Ask) => Promise<DiscoveredModel[]>;
  /** Gives one spelling for all the names of a model. */
  readonly canonical?: (model: string) => string;
}

const MAX_PAGES = 100;

/** The entries of a list, each with its name. Throws if the reply is not such a list. */
export function namedEntries(list: unknown, nameKey: string): [string, JsonObject][] {
  if (!Array.isArray(list)) throw new AIError("ProtocolError", "the reply is not a list of models");
  if (list.length > MAX_REPLY_ITEMS) {
    throw new AIError("ProtocolError", `the list has more than ${MAX_REPLY_ITEMS} models`);
  }
  return list.map(asObject).map((entry, index) => {
    const name = asText(entry[nameKey]);
    if (name !== undefined) return [name, entry];
    throw new AIError("ProtocolError", `model ${index + 1} of the list has no \`${nameKey}\``);
  });
}

/** Every page of a list. `cursorIn` gives what leads to the next page, as the query's `parameter`. */
export async function allPages(
  ask: Ask,
  path: string,
  parameter: string,
  cursorIn: (page: JsonObject) => string | undefined,
): Promise<JsonObject[]> {
  const pages: JsonObject[] = [];
  const seen = new Set<string>();
  for (let query = ""; ;) {
    const page = asObject(await ask(path + query));
    pages.push(page);
    const cursor = cursorIn(page);
    if (cursor === undefined) return pages;
    if (seen.has(cursor) || pages.length === MAX_PAGES) {
      const message = `the list of models has no end after page ${pages.length}`;
      throw new AIError("ProtocolError", message);
    }
    seen.add(cursor);
    query = `${path.includes("?") ? "&" : "?"}${new URLSearchParams({ [parameter]: cursor }).toString()}`;
  }
}

/** Servers write 0 for a limit that they don't know. */
export function asLimit(value: unknown): number | undefined {
  return asCount(value) || undefined;
}

export function asFlag(value: unknown): boolean | undefined {
  return typeof value === "boolean" ? value : undefined;
}

/** Whether a list has an item; unknown if there is no list. */
export function lists(list: unknown, item: string): boolean | undefined {
  return Array.isArray(list) && list.length > 0 ? list.includes(item) : undefined;
}

export interface ServiceAccess {
  readonly provider: ProviderConfig;
  readonly env: Environment;
  readonly transport: Transport;
  readonly token?: TokenSource;
}

/** Gets a path, or posts a body to it, and gives the reply's JSON. Rejects with an `AIError`. */
export type Ask = (path: string, body?: object) => Promise<unknown>;

/** A list of models serves every run, so none is charged for it. All its pages share this much. */
const MEMORY_MB = 32;

/** Requests other than model calls, with the provider's credentials. No result holds a key. */
export function serviceOf(
  access: ServiceAccess,
  source: InventorySource,
): (signal: StopSignal) => Ask {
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
      url: credentials.url("", { body: "", path, replacing: source.replacing }, false),
      headers: { ...source.headers?.(provider), ...credentials.headers },
      signal,
      work,
      env,
    };
    let response: HttpResponse | undefined;
    try {
      response = await (body
        ? transport.post({ ...request, body: JSON.stringify(body) })
        : transport.get(request));
      return await readAnswer(response, provider, credentials, work);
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
  { name: provider, causeOf }: ProviderConfig,
  { secrets }: Credentials,
  work: Work,
): Promise<unknown> {
  const bytes = await receive(chunks, work, status >= 300 ? MAX_FAILURE_BYTES : Infinity);
  work.hold(decodedWeight(bytes));
  const body = bytes.toString().replace(/^\uFEFF/, "");
  const withoutKeys = await work.drive(secrets.inAnswer.pausing(body));
  const json = await work.drive(readJson(withoutKeys, work));
  const failure = (problem?: string): AIError =>
    classifyReply(
      { provider, status, headers, body },
      { hide: secrets.inFailure, problem, causeOf },
    );
  if (status >= 300 && status < 400) throw failure("a redirect, which is not followed");
  if (status >= 400 || errorIn(json) !== undefined) throw failure();
  if (json === undefined) throw failure(`the reply is ${body ? "not JSON" : "empty"}`);
  return json;
}

import { Fault, type RunErrorCode } from "../../support/fault.js";
import { ONLY_ONCE, REPEATABLE, variant, type OperationFamily } from "../operation.js";
import { HttpClient, type NetReply } from "./http-client.js";
import { createRequest, NetError, type NetErrorKind, type NetHeader } from "./request.js";

export interface NetSetup {
  /** Each is `host`, for any port, or `host:port`. Default: none. */
  readonly allowHosts?: readonly string[];
}

const JSON_BODY: readonly NetHeader[] = [{ name: "content-type", value: "application/json" }];

const FAULT_CODES: Readonly<Record<NetErrorKind, RunErrorCode>> = {
  Transport: "ScriptError",
  InvalidHeader: "ScriptError",
  DisallowedHost: "CapabilityDenied",
  BodyTooLarge: "LimitExceeded",
};

export const net: OperationFamily<NetSetup, HttpClient> = {
  open: ({ allowHosts = [] }) => new HttpClient(allowHosts),
  close: (client) => client.close(),
  operations: {
    "std/net.httpGet": {
      ...REPEATABLE,
      credentials: { url: 0 },
      handle: (client, context, url: string) =>
        bodyOrFault(() => client.send(createRequest("GET", url, [], ""), context)),
    },
    "std/net.httpPost": {
      ...ONLY_ONCE,
      credentials: { url: 0 },
      handle: (client, context, url: string, body: string) =>
        bodyOrFault(() => client.send(createRequest("POST", url, JSON_BODY, body), context)),
    },
    "std/net.httpRequest": {
      ...ONLY_ONCE,
      credentials: { url: 1, headers: 2 },
      async handle(
        client,
        context,
        method: string,
        url: string,
        headers: NetHeader[],
        body: string,
      ) {
        try {
          return variant(
            "Ok",
            await client.send(createRequest(method, url, headers, body), context),
          );
        } catch (error) {
          if (!(error instanceof NetError)) throw error;
          return variant("Err", variant(error.kind, error.message));
        }
      },
    },
  },
};

/** A failure returned as text could pass for the page, so it ends the run. */
async function bodyOrFault(send: () => Promise<NetReply>): Promise<string> {
  try {
    return (await send()).body;
  } catch (error) {
    throw error instanceof NetError ? new Fault(FAULT_CODES[error.kind], error.message) : error;
  }
}

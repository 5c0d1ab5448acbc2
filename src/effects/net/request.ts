/** A script's HTTP request, checked before anything is sent. */
import { unescape } from "node:querystring";
import { isHeaderName, isHeaderValue } from "../../support/http-header.js";
import { ACCEPTED_ENCODINGS } from "../../support/system/response-body.js";

/** Named as the constructors of `NetError` in `std/net`. */
export type NetErrorKind = "Transport" | "DisallowedHost" | "InvalidHeader" | "BodyTooLarge";

/** Its message never holds a header's value, or more of a URL than the origin: both carry keys. */
export class NetError extends Error {
  constructor(
    readonly kind: NetErrorKind,
    message: string,
  ) {
    super(message);
  }
}

export interface NetHeader {
  readonly name: string;
  readonly value: string;
}

export interface NetRequest {
  readonly method: string;
  readonly url: URL;
  /** Names are in lower case. */
  readonly headers: readonly NetHeader[];
  readonly body: string;
}

/** These describe the connection, or would address a site other than the one that was allowed. */
const RESERVED_HEADERS = [
  "connection",
  "content-length",
  "expect",
  "host",
  "keep-alive",
  "proxy-connection",
  "te",
  "trailer",
  "transfer-encoding",
  "upgrade",
];

/** Any other header may hold a key, whatever it is called, so it stays with its origin. */
const PUBLIC_HEADERS = [
  "accept",
  "accept-encoding",
  "accept-language",
  "content-type",
  "range",
  "user-agent",
];

const DEFAULT_HEADERS: readonly NetHeader[] = [
  { name: "accept-encoding", value: ACCEPTED_ENCODINGS },
  { name: "user-agent", value: "aifx" },
];

/** Checks what a script asked for. Throws `NetError`. */
export function createRequest(
  method: string,
  address: string,
  headers: readonly NetHeader[],
  body: string,
): NetRequest {
  if (!isHeaderName(method) || method.toUpperCase() === "CONNECT") {
    throw new NetError("Transport", `${JSON.stringify(method)} is not a supported HTTP method`);
  }
  const url = parseUrl(address);
  const given = headers.map(checkHeader);
  const implied = [...DEFAULT_HEADERS, ...basicAuthorization(url)].filter(
    ({ name }) => !given.some((header) => header.name === name),
  );
  return { method: method.toUpperCase(), url, headers: [...given, ...implied], body };
}

/** The request that a redirect asks for. */
export function redirect(request: NetRequest, status: number, location: string): NetRequest {
  const url = parseUrl(location, request.url);
  const headers = request.headers.filter(
    ({ name }) => url.origin === request.url.origin || PUBLIC_HEADERS.includes(name),
  );
  const becomesGet =
    status === 303 ? request.method !== "HEAD" : status < 303 && request.method === "POST";
  if (!becomesGet) return { ...request, url, headers };
  const withoutBody = headers.filter(({ name }) => !name.startsWith("content-"));
  return { method: "GET", url, headers: withoutBody, body: "" };
}

function parseUrl(address: string, base?: URL): URL {
  const url = URL.canParse(address, base?.href) ? new URL(address, base) : undefined;
  if (url?.protocol === "http:" || url?.protocol === "https:") return url;
  const subject = base ? `the redirect from ${base.origin}` : "the URL";
  throw new NetError("Transport", `${subject} is not a valid http:// or https:// address`);
}

function checkHeader({ name, value }: NetHeader, index: number): NetHeader {
  if (!isHeaderName(name)) {
    const rule = "a name is letters, digits and dashes, with no space or colon";
    throw new NetError("InvalidHeader", `header ${index + 1} has an invalid name: ${rule}`);
  }
  if (RESERVED_HEADERS.includes(name.toLowerCase())) {
    throw new NetError("InvalidHeader", `the header ${name} is set by the runtime; leave it out`);
  }
  if (!isHeaderValue(value)) {
    const problem = "holds a line break or another character that is not printable ASCII";
    throw new NetError("InvalidHeader", `the value of the header ${name} ${problem}`);
  }
  return { name: name.toLowerCase(), value };
}

function basicAuthorization({ username, password }: URL): NetHeader[] {
  if (username === "" && password === "") return [];
  const credentials = Buffer.from(unescape(`${username}:${password}`)).toString("base64");
  return [{ name: "authorization", value: `Basic ${credentials}` }];
}

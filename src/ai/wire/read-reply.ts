import { isUtf8 } from "node:buffer";
import type { JsonValue } from "jsonpath-rfc9535";
import { AIError, amend, messageOf } from "../errors/ai-error.js";
import { classifyReply } from "../errors/classify-http.js";
import { errorIn } from "../errors/evidence.js";
import type { Hide } from "../errors/secrets.js";
import { asText, parseJson } from "../json/read.js";
import type { Reply } from "../reply.js";
import type { Codec, CodecContext } from "./codec.js";
import { plainReply } from "./completion.js";
import { displayEndpoint } from "./credentials.js";
import { readBytes, type HttpResponse } from "./transport.js";

/** Reads a whole response as a reply, or throws the `AIError` that it amounts to. */
export async function readReply(
  response: HttpResponse,
  codec: Codec,
  context: CodecContext,
  hide: Hide,
): Promise<Reply> {
  const { status, headers } = response;
  const { name: provider, requestShape, responsePath, errorPath } = context.provider;
  const bytes = await readBytes(response);
  const body = bytes.toString().replace(/^\uFEFF/, "");
  const json = parseJson(body);
  const failure = async (problem?: string): Promise<AIError> => {
    const message = textIn(await select(json, errorPath));
    return classifyReply({ provider, status, headers, body }, { hide, message, problem });
  };

  if (status >= 300 && status < 400) {
    const target = displayEndpoint(String(headers.location ?? "nowhere"));
    throw await failure(`a redirect to ${target}, which is not followed; correct the endpoint`);
  }
  if (status >= 400 || errorIn(json) !== undefined) throw await failure();
  if (json === undefined && wasCutShort(response, body)) {
    const message = `the reply of ${provider} was cut short`;
    throw new AIError("ConnectionFailed", message, { status, raw: hide(body) });
  }
  if (json === undefined) throw await failure(`the reply is ${body ? "not JSON" : "empty"}`);
  if (!isUtf8(bytes)) throw await failure("the reply is not UTF-8");

  let reply: Reply | undefined;
  try {
    reply = codec.decode(json, context);
  } catch (error) {
    if (error instanceof AIError) throw amend(error, { status, raw: hide(body) });
    throw await failure(`the reply could not be read (${messageOf(error)})`);
  }
  if (responsePath !== undefined) {
    reply = withTextAt(await select(json, responsePath), reply, json);
    if (!reply) throw await failure(`the reply has no text at response_path ${responsePath}`);
  }
  if (!reply) throw await failure(`the body is not a reply of the shape ${requestShape}`);
  const requestId = asText(headers["x-request-id"] ?? headers["request-id"]) ?? reply.requestId;
  return { ...reply, requestId };
}

/** A turn of tool calls, a refusal and a list of blocks have no string at the path, rightly. */
function withTextAt(found: unknown[], reply: Reply | undefined, json: unknown): Reply | undefined {
  const text = textIn(found);
  if (reply?.finishReason === "content_filter" && !text) return reply;
  if (text !== undefined) return { ...(reply ?? plainReply(json, text)), text };
  return reply?.text === "" || found.some(Array.isArray) ? reply : undefined;
}

function textIn(found: unknown[]): string | undefined {
  const isText = found.length > 0 && found.every((each) => typeof each === "string");
  return isText ? found.join("") : undefined;
}

async function select(json: unknown, path: string | undefined): Promise<unknown[]> {
  if (path === undefined || json === undefined) return [];
  const { query } = await import("jsonpath-rfc9535");
  try {
    return query(json as JsonValue, path);
  } catch (error) {
    throw new AIError("ProtocolError", `the path ${path} could not be used: ${messageOf(error)}`);
  }
}

/** Without a length or chunks, a dropped connection looks like the end of the body. */
function wasCutShort({ headers }: HttpResponse, body: string): boolean {
  const isFramed = "content-length" in headers || "transfer-encoding" in headers;
  return !isFramed && /^\s*([[{]|$)/.test(body);
}

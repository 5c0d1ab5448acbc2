import { isObject, type JsonObject } from "../../../data/json/read.js";
import { withJsonInstruction } from "../../json/answer.js";
import type { Request } from "../../request.js";
import type { CodecContext } from "../codec.js";

export interface JsonFormat {
  /** With an instruction added, if the format alone won't do. */
  readonly request: Request;
  readonly type?: "json_schema" | "json_object";
  /** The members that describe a `json_schema`. */
  readonly details?: JsonObject;
}

export function jsonFormatOf(
  request: Request,
  { quirks, isSchemaStrict }: CodecContext,
): JsonFormat {
  if (!request.json) return { request };
  const { schema } = request.json;
  if (isObject(schema)) {
    const details = { name: "response", schema, strict: isSchemaStrict === true };
    return { request, type: "json_schema", details };
  }
  // `json_object` is refused unless a message speaks of JSON.
  const speaksOfJson = request.messages.some(({ content }) => /json/i.test(content));
  if (quirks.json_object === false) return { request: withJsonInstruction(request) };
  return { request: speaksOfJson ? request : withJsonInstruction(request), type: "json_object" };
}

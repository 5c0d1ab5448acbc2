import type { AIError } from "../errors/ai-error.js";
import { withJsonInstruction } from "../json/answer.js";
import type { Target } from "../registry.js";
import type { Request } from "../request.js";

const STRUCTURED_MODE = /response_format|json[ _]?(schema|object|mode)|structured output/i;

/** Whether the provider turned down the way that JSON was asked for, before making any reply. */
export function refusesJsonMode({ code, status, message }: AIError, { json }: Request): boolean {
  if (!json || status < 400) return false;
  if (code === "SchemaValidation") return json.schema !== undefined;
  return code === "CapabilityNotSupported" && STRUCTURED_MODE.test(message);
}

/** Asks for the JSON in words alone. The reply is validated all the same. */
export function inPrompt(request: Request): Request {
  return { ...withJsonInstruction(request, request.json?.schema), json: undefined };
}

/** Lets a run remember a refusal, so that it costs one request rather than one a call. */
export function refusalKey({ backend, model }: Target, { json }: Request): string {
  return JSON.stringify([backend.name, model, json]);
}

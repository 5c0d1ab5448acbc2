/** A script's `Request` as the session's. Words such as roles pass unchecked: the session checks. */
import {
  AIError,
  optionsByKey,
  readSchema,
  samplersByKey,
  type CallOptions,
  type Message,
  type Part,
  type Request,
  type SamplerKey,
  type Tool,
  type ToolCall,
  type ToolChoice,
} from "../../ai/index.js";
import { isObject, readPaidJson, type JsonObject } from "../../data/json/read.js";
import { nestingOf, parsedWeight } from "../../data/json/weight.js";
import { describeThrown } from "../../support/fault.js";
import { MAX_JSON_NESTING } from "../../support/limits.js";
import { Pace, stepsToScan, type Pausable } from "../../support/work.js";
import type { Variant } from "../operation.js";
import { fromScriptMedia, fromScriptPart, type ScriptMedia } from "./parts.js";

export interface ScriptRequest extends Readonly<Record<SamplerKey, number | null>> {
  readonly messages: readonly ScriptMessage[];
  readonly model: string;
  readonly tags: readonly string[];
  readonly system: string;
  readonly tools: readonly ScriptTool[];
  readonly tool_choice: Variant;
  readonly max_tokens: number;
  readonly sampling: string;
  readonly response_schema: string;
  readonly json: boolean;
  readonly repair_json: boolean;
  readonly image: string | null;
  readonly embed: readonly string[];
  readonly dimensions: number;
  readonly cache: readonly { readonly position: string; readonly ttl: string }[];
  readonly server_tools: readonly string[];
  readonly provider_options: string;
  readonly warn_if_incomplete: boolean;
}

interface ScriptMessage {
  readonly role: string;
  readonly content: string;
  readonly tool_calls: readonly ToolCall[];
  readonly tool_call_id: string;
  readonly is_error: boolean;
  readonly cache_ttl: string;
  readonly parts: readonly Variant[];
  readonly media: readonly Variant[];
  readonly images: readonly ScriptMedia[];
}

interface ScriptTool {
  readonly name: string;
  readonly description: string;
  readonly parameters: string;
}

type Converted = { readonly request: Request } & Omit<CallOptions, "mode">;

/** What is empty in the script is left out. Throws an `AIError` for text that can't be read. */
export function* fromScriptRequest(written: ScriptRequest): Pausable<Converted> {
  requireShallowJson(written);
  const warnings: string[] = [];
  const messages = written.messages.map((message, index) =>
    fromScriptMessage(message, index, warnings),
  );
  const cache = written.cache.map(({ position, ttl }) => ({ position, ttl: ttl || "ephemeral" }));
  const serverTools: JsonObject[] = [];
  for (const text of written.server_tools) {
    serverTools.push(yield* parseObject(text, `server tool ${serverTools.length + 1}`));
  }
  const tools: Tool[] = [];
  const pace = new Pace();
  for (const tool of written.tools) {
    tools.push(yield* fromScriptTool(tool));
    if (pace.isDue(stepsToScan(tool.parameters.length))) yield;
  }
  const request: Request = {
    model: written.model,
    messages,
    tags: unlessEmpty(written.tags),
    tools: unlessEmpty(tools),
    maxTokens: written.max_tokens || undefined,
    sampling: samplersByKey(written),
    json: yield* jsonWanted(written),
    embed: embeddingWanted(written),
    ...optionsByKey(written),
    // These options have another form in a script.
    toolChoice: fromScriptToolChoice(written),
    cache: unlessEmpty(cache) as Request["cache"],
    serverTools: unlessEmpty(serverTools),
    providerOptions: yield* parseOptions(written.provider_options, "`provider_options`"),
  };
  return {
    request: written.image === null ? request : yield* forImage(request, written.image),
    system: written.system || undefined,
    profile: written.sampling || undefined,
    warnsIfIncomplete: written.warn_if_incomplete,
    warnings,
  };
}

function fromScriptMessage(message: ScriptMessage, index: number, warnings: string[]): Message {
  return {
    role: message.role as Message["role"],
    content: message.content,
    toolCalls: message.tool_calls,
    toolCallId: message.tool_call_id || undefined,
    isError: message.is_error || undefined,
    cacheTtl: (message.cache_ttl || undefined) as Message["cacheTtl"],
    parts: partsOf(message, index, warnings),
  };
}

function partsOf(
  { parts, media, images }: ScriptMessage,
  index: number,
  warnings: string[],
): Part[] {
  // Every message comes here on every turn, and few have parts.
  if (parts.length + media.length + images.length === 0) return [];
  const context = { place: `message ${index + 1}`, warnings };
  return [
    ...[...parts, ...media].map((part) => fromScriptPart(part, context)),
    ...images.map((image) => fromScriptMedia("image", image, context)),
  ];
}

function* fromScriptTool({ name, description, parameters }: ScriptTool): Pausable<Tool> {
  const schema =
    parameters.trim() === ""
      ? { type: "object", properties: {} }
      : yield* readSchema(parameters, `the schema of the tool \`${name}\``);
  return { name, description, parameters: schema };
}

function fromScriptToolChoice(written: ScriptRequest): ToolChoice | undefined {
  const { tag, values } = written.tool_choice;
  switch (tag) {
    case "NoTools":
      // Servers refuse a choice that comes without tools.
      return written.tools.length + written.server_tools.length > 0 ? "none" : undefined;
    case "RequireTool":
      return "required";
    case "UseTool":
      return { name: values[0] as string };
    case "AllowTools":
      return { among: values[0] as string[] };
    default:
      return undefined;
  }
}

export function* jsonWanted({
  response_schema: schema,
  json,
  repair_json,
}: ScriptRequest): Pausable<Request["json"]> {
  const reading = repair_json ? { repairs: true } : {};
  if (schema.trim() !== "") return { schema: yield* readSchema(schema, "the schema"), ...reading };
  return json ? reading : undefined;
}

function embeddingWanted({ embed: texts, dimensions }: ScriptRequest): Request["embed"] {
  if (texts.length === 0 && dimensions === 0) return undefined;
  return { texts, dimensions: dimensions || undefined };
}

/** Options that aifx has no name for are the provider's own. */
function* forImage(request: Request, options: string): Pausable<Request> {
  const all = (yield* parseOptions(options, "the image's options")) ?? {};
  const { model, aspect_ratio, size, mime_type, ...others } = all;
  const text = (name: string, value: unknown): string | undefined => {
    if (value === undefined || typeof value === "string") return value || undefined;
    throw new AIError("ProtocolError", `the image option \`${name}\` must be a string`);
  };
  const providerOptions = { ...request.providerOptions, ...others };
  return {
    ...request,
    model: text("model", model) ?? request.model,
    providerOptions: undefined,
    image: {
      aspectRatio: text("aspect_ratio", aspect_ratio),
      size: text("size", size),
      mimeType: text("mime_type", mime_type),
      providerOptions: Object.keys(providerOptions).length > 0 ? providerOptions : undefined,
    },
  };
}

function* parseOptions(text: string, what: string): Pausable<JsonObject | undefined> {
  const options = text.trim() === "" ? {} : yield* parseObject(text, what);
  return Object.keys(options).length > 0 ? options : undefined;
}

function* parseObject(text: string, what: string): Pausable<JsonObject> {
  let value: unknown;
  try {
    value = yield* readPaidJson(text);
  } catch (error) {
    throw new AIError("ProtocolError", `${what} must be a JSON object: ${describeThrown(error)}`);
  }
  if (isObject(value)) return value;
  throw new AIError("ProtocolError", `${what} must be a JSON object`);
}

function unlessEmpty<Item>(items: readonly Item[]): readonly Item[] | undefined {
  return items.length > 0 ? items : undefined;
}

/** A script's request holds JSON as text, which can take twenty times the room once it is parsed. */
export function requestWeight(request: ScriptRequest): number {
  let bytes = parsedWeight(request.response_schema);
  forEachJsonText(request, (text) => (bytes += parsedWeight(text)));
  return bytes;
}

/** Throws an `AIError`. */
function requireShallowJson(request: ScriptRequest): void {
  forEachJsonText(request, (text, what) => {
    if (text.length <= MAX_JSON_NESTING || nestingOf(text) <= MAX_JSON_NESTING) return;
    const problem = `the JSON of ${what} passes the nesting limit of ${MAX_JSON_NESTING} levels`;
    throw new AIError("ProtocolError", problem);
  });
}

/** All but the response's schema, which has tighter limits of its own. */
function forEachJsonText(
  request: ScriptRequest,
  visit: (text: string, what: string) => void,
): void {
  // Parts keep JSON in several fields, at no great depth.
  const visitWithin = (data: unknown): void => {
    if (typeof data === "object" && data !== null) Object.values(data).forEach(visitWithin);
    else if (typeof data === "string" && /^\s*[[{]/.test(data)) visit(data, "a message's part");
  };
  visit(request.provider_options, "`provider_options`");
  visit(request.image ?? "", "the image's options");
  for (const text of request.server_tools) visit(text, "a server tool");
  for (const { parameters } of request.tools) visit(parameters, "a tool's schema");
  for (const { tool_calls, parts, media, images } of request.messages) {
    for (const call of tool_calls) visit(call.arguments, "a tool call's arguments");
    for (const part of parts) visitWithin(part);
    for (const part of media) visitWithin(part);
    for (const { state } of images) visitWithin(state);
  }
}

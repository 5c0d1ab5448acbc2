import { asObject, asText, isObject, type JsonObject } from "../../../data/json/read.js";
import type { Warn } from "../../../support/host-callbacks.js";
import { AIError } from "../../model/error.js";
import type { ToolChoice } from "../../model/options.js";
import { isMedia, type Media, type Message, type Request } from "../../model/request.js";
import { withJsonInstruction } from "../../schema/answer.js";
import { encodeModel } from "../../transport/credentials.js";
import type { WireRequest } from "../../transport/http.js";
import type { CodecContext, ImageRequest } from "../protocol/codec.js";
import {
  effortFor,
  nonEmpty,
  offeredTools,
  parsedArguments,
  sendableMedia,
  THINKING_BUDGETS,
  unlessAllUnset,
  withOptions,
} from "../protocol/encoding.js";
import { unpackTurn, type TurnPiece } from "../protocol/turn.js";

export function encodeGemini(request: Request, context: CodecContext): WireRequest {
  const { json, serverTools = [], toolChoice, stop } = request;
  // The models that think by level are those that check signatures, and combine kinds of output.
  const isGemini3 = context.quirks.thinking === "level";
  const functionDeclarations = offeredTools(request).map(({ name, description, parameters }) => ({
    name,
    description,
    parametersJsonSchema: { type: "object", ...asObject(parameters) },
  }));
  const hasFunctions = functionDeclarations.length > 0;
  const tools = [...(hasFunctions ? [{ functionDeclarations }] : []), ...serverTools];
  const hasJsonMode =
    json !== undefined &&
    (isGemini3 || tools.length === 0) &&
    (isObject(json.schema) || context.quirks.json_object !== false);
  const { messages } = json && !hasJsonMode ? withJsonInstruction(request, json.schema) : request;
  const { system, contents } = encodeContents(messages, isGemini3, context.warn);

  // Vertex AI mixes the two kinds of tool unasked, and refuses the field.
  const isVertex = context.provider.endpoint.includes("/publishers/");
  const mixesTools = isGemini3 && hasFunctions && serverTools.length > 0 && !isVertex;
  if (!hasFunctions && tools.length > 0 && toolChoice !== undefined && toolChoice !== "auto") {
    context.warn("gemini's tool choice does not govern server-side tools, so it is left out");
  }
  const body = {
    systemInstruction: system.length > 0 ? { parts: system } : undefined,
    contents,
    tools: nonEmpty(tools),
    toolConfig: unlessAllUnset({
      functionCallingConfig: hasFunctions ? callingConfig(toolChoice, mixesTools) : undefined,
      includeServerSideToolInvocations: mixesTools || undefined,
    }),
    generationConfig: unlessAllUnset({
      maxOutputTokens: request.maxTokens,
      stopSequences: nonEmpty(stop),
      ...context.samplers,
      responseMimeType: hasJsonMode ? "application/json" : undefined,
      responseJsonSchema: hasJsonMode && isObject(json.schema) ? json.schema : undefined,
      thinkingConfig: thinkingConfig(request, context),
    }),
  };
  return addressed(body, request.providerOptions, context);
}

export function encodeImage(request: ImageRequest, context: CodecContext): WireRequest {
  const { prompt, aspectRatio, size, mimeType } = request;
  if (mimeType !== undefined) {
    context.warn(`gemini chooses a picture's format itself, which may not be ${mimeType}`);
  }
  const body = {
    contents: [{ role: "user", parts: [{ text: prompt }] }],
    generationConfig: {
      responseModalities: ["TEXT", "IMAGE"],
      imageConfig: unlessAllUnset({ aspectRatio, imageSize: size }),
    },
  };
  return addressed(body, request.providerOptions, { ...context, streams: false });
}

function addressed(
  body: JsonObject,
  raw: JsonObject | undefined,
  context: CodecContext,
): WireRequest {
  const method = context.streams ? "streamGenerateContent?alt=sse" : "generateContent";
  return {
    body: withOptions(body, raw, ["toolConfig", "generationConfig"]),
    ...addressOf(context.model, method),
  };
}

export function resourceName(model: string): string {
  return /^(models|tunedModels)\//.test(model) ? model : `models/${model}`;
}

export function addressOf(model: string, method: string): Omit<WireRequest, "body"> {
  // The name is checked alone, so that a refusal quotes it as it was written.
  const path = `/${resourceName(encodeModel(model))}:${method}`;
  return { path, replacing: /\/models(\/[^/]*)?\/?$/ };
}

function callingConfig(
  choice: ToolChoice | undefined,
  mixesTools: boolean,
): JsonObject | undefined {
  if (choice === "none") return { mode: "NONE" };
  if (choice === "required") return { mode: "ANY" };
  if (typeof choice === "object" && "name" in choice) {
    return { mode: "ANY", allowedFunctionNames: [choice.name] };
  }
  // Beside server-side tools, this mode stands for AUTO.
  if (mixesTools) return { mode: "VALIDATED" };
  return choice && { mode: "AUTO" };
}

function thinkingConfig(request: Request, context: CodecContext): JsonObject | undefined {
  const effort = effortFor(request.reasoningEffort, context);
  if (effort === undefined) return undefined;
  if (effort === "none") return { thinkingBudget: 0 };
  return context.quirks.thinking === "budget"
    ? { includeThoughts: true, thinkingBudget: THINKING_BUDGETS[effort] }
    : { includeThoughts: true, thinkingLevel: effort.toUpperCase() };
}

interface Content {
  readonly role: "user" | "model";
  readonly parts: JsonObject[];
}

/** What a result needs to know of its call. */
interface SentCall {
  readonly name: string;
  /** Only an id that the model issued is sent; otherwise order pairs a result with its call. */
  readonly id?: string;
  readonly position: number;
}

/** What Google documents as the signature for a part that the model did not write. */
const UNSIGNED = "skip_thought_signature_validator";

const TYPES_BY_EXTENSION = new Map([
  ...["png", "jpeg", "webp", "gif", "heic", "heif"].map((each) => [each, `image/${each}`] as const),
  ...["wav", "mp3", "aac", "ogg", "flac", "aiff"].map((each) => [each, `audio/${each}`] as const),
  ...["mp4", "mpeg", "webm"].map((each) => [each, `video/${each}`] as const),
  ...["csv", "html"].map((each) => [each, `text/${each}`] as const),
  ["jpg", "image/jpeg"],
  ["mov", "video/quicktime"],
  ["pdf", "application/pdf"],
  ["txt", "text/plain"],
]);

function encodeContents(
  messages: readonly Message[],
  needsSignatures: boolean,
  warn: Warn,
): { system: JsonObject[]; contents: Content[] } {
  const system: JsonObject[] = [];
  const contents: Content[] = [];
  const calls = new Map<string, SentCall>();
  let results: { readonly position: number; readonly part: JsonObject }[] = [];
  let input: JsonObject[] = [];
  // A turn's results make one content, which holds nothing else and directly follows the calls.
  const endUserTurn = (): void => {
    const answers = results.sort((a, b) => a.position - b.position).map(({ part }) => part);
    for (const parts of [answers, input]) {
      if (parts.length > 0) contents.push({ role: "user", parts });
    }
    [results, input] = [[], []];
  };

  for (const message of messages) {
    const media = sendableMedia(message, "gemini", warn).map(encodeMedia);
    const text = message.content === "" ? [] : [{ text: message.content }];
    if (message.role === "system") {
      system.push(...text);
    } else if (message.role === "user") {
      input.push(...media, ...text);
    } else if (message.role === "tool") {
      results.push(encodeResult(message, calls));
      input.push(...media);
    } else {
      const parts = modelParts(unpackTurn(message), calls, needsSignatures);
      if (parts.length === 0) continue;
      endUserTurn();
      if (contents.at(-1)?.role !== "model") contents.push({ role: "model", parts: [] });
      for (const part of parts) contents.at(-1)!.parts.push(part);
    }
  }
  endUserTurn();
  if (contents.length === 0) {
    throw new AIError("ProtocolError", "gemini needs a user message that is not empty");
  }
  return { system, contents };
}

function encodeResult(
  { toolCallId = "", content, isError }: Message,
  calls: ReadonlyMap<string, SentCall>,
): { position: number; part: JsonObject } {
  const call = calls.get(toolCallId);
  if (!call) {
    const message = `a tool's result answers \`${toolCallId}\`, which is no call in the history`;
    throw new AIError("ProtocolError", message);
  }
  // As text, so that keys such as `error` and `$ref` in a result are not taken for the protocol's.
  const response = isError ? { error: content } : { output: content };
  const functionResponse = { id: call.id, name: call.name, response };
  return { position: call.position, part: { functionResponse } };
}

function modelParts(
  pieces: readonly TurnPiece[],
  calls: Map<string, SentCall>,
  needsSignatures: boolean,
): JsonObject[] {
  const standIn = needsSignatures ? UNSIGNED : undefined;
  // Of parallel calls, only the first is signed.
  const firstCall = pieces.find(({ kind }) => kind === "call");
  return pieces.flatMap((piece, position): JsonObject[] => {
    const signature = asText(piece.wire?.thoughtSignature);
    if (piece.kind === "text") return [{ text: piece.text, thoughtSignature: signature }];
    if (piece.kind === "call") {
      const { name } = piece.call;
      const id = asText(piece.wire?.id);
      calls.set(piece.call.id, { id, name, position });
      const thoughtSignature = signature ?? (piece === firstCall ? standIn : undefined);
      return [{ functionCall: { id, name, args: parsedArguments(piece.call) }, thoughtSignature }];
    }
    if (!isMedia(piece.part)) return piece.wire ? [piece.wire] : [];
    return [{ ...encodeMedia(piece.part), thoughtSignature: piece.wire ? signature : standIn }];
  });
}

function encodeMedia({ url, base64, mimeType }: Media): JsonObject {
  if (!url) return { inlineData: { mimeType, data: base64 } };
  const extension = /\.(\w+)$/.exec(url.replace(/[?#].*/s, ""))?.[1]?.toLowerCase() ?? "";
  return { fileData: { mimeType: mimeType || TYPES_BY_EXTENSION.get(extension), fileUri: url } };
}

import { asObject, isObject, type JsonObject } from "../../../data/json/read.js";
import { withJsonInstruction } from "../../json/answer.js";
import type { Request, ToolChoice } from "../../request.js";
import type { CodecContext, ImageRequest, WireRequest } from "../codec.js";
import { encodeModel } from "../credentials.js";
import { offeredTools } from "../offered-tools.js";
import { nonEmpty, withOptions } from "../request-body.js";
import { effortFor, THINKING_BUDGETS } from "../thinking.js";
import { encodeContents } from "./contents.js";

export function encode(request: Request, context: CodecContext): WireRequest {
  const { json, sampling, serverTools = [], toolChoice, stop } = request;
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
    toolConfig: unlessEmpty({
      functionCallingConfig: hasFunctions ? callingConfig(toolChoice, mixesTools) : undefined,
      includeServerSideToolInvocations: mixesTools || undefined,
    }),
    generationConfig: unlessEmpty({
      maxOutputTokens: request.maxTokens,
      stopSequences: nonEmpty(stop),
      temperature: sampling?.temperature,
      topP: sampling?.topP,
      topK: sampling?.topK,
      seed: sampling?.seed,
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
      imageConfig: unlessEmpty({ aspectRatio, imageSize: size }),
    },
  };
  return addressed(body, request.providerOptions, { ...context, streams: false });
}

function unlessEmpty(settings: JsonObject): JsonObject | undefined {
  return Object.values(settings).some((value) => value !== undefined) ? settings : undefined;
}

function addressed(
  body: JsonObject,
  raw: JsonObject | undefined,
  context: CodecContext,
): WireRequest {
  const isResource = /^(models|tunedModels)\//.test(context.model);
  const method = context.streams ? "streamGenerateContent?alt=sse" : "generateContent";
  return {
    body: withOptions(body, raw, ["toolConfig", "generationConfig"]),
    path: `${isResource ? "" : "/models"}/${encodeModel(context.model)}:${method}`,
    replacing: /\/models(\/[^/]*)?\/?$/,
  };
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

import { asArray, asObject, asText, isObject, type JsonObject } from "../../../data/json/read.js";
import { writeJson } from "../../../data/json/write.js";
import { AIError } from "../../model/error.js";
import type { FinishReason, Reply, UsageReport } from "../../model/reply.js";
import type { Media, Part } from "../../model/request.js";
import type { CodecContext, Counts, UsageFormat } from "../protocol/codec.js";
import { countIn, finishReasonOf, replyText } from "../protocol/decoding.js";
import { packTurn, type TurnPiece } from "../protocol/turn.js";

const FILTERED = /SAFETY|RECITATION|PROHIBITED_CONTENT|^(BLOCKLIST|SPII|MODEL_ARMOR|ESCALATION)$/;
/** The model's own slips, which another attempt may not repeat. */
const MALFORMED = /^(MALFORMED_|UNEXPECTED_TOOL_CALL$|TOO_MANY_TOOL_CALLS$)/;

export function decodeGemini(json: unknown, context: CodecContext): Reply | undefined {
  const body = asObject(json);
  const candidates = asArray(body.candidates);
  const candidate = asObject(candidates[0]);
  const blockReason = blockReasonOf(body);
  const rawFinishReason = blockReason ?? asText(candidate.finishReason);
  if (!isObject(candidate.content) && rawFinishReason === undefined) return undefined;
  const parts = asObject(candidate.content).parts ?? [];
  if (!Array.isArray(parts) || !parts.every(isObject)) return undefined;

  if (candidates.length > 1) context.warn("only the first of the reply's candidates is used");
  if (blockReason) {
    const explanation = asText(asObject(body.promptFeedback).blockReasonMessage);
    context.warn(
      `the prompt was blocked (${[blockReason, explanation].filter(Boolean).join(": ")})`,
    );
  }
  const grounding = groundingOf(candidate).map((part): TurnPiece => ({ kind: "part", part }));
  return {
    finishReason: blockReason ? "content_filter" : finishOf(candidate, context),
    rawFinishReason,
    model: asText(body.modelVersion),
    requestId: asText(body.responseId),
    ...packTurn([...piecesOf(parts), ...grounding], context),
  };
}

export function blockReasonOf(body: JsonObject): string | undefined {
  const reason = asText(asObject(body.promptFeedback).blockReason);
  return reason?.endsWith("_UNSPECIFIED") ? undefined : reason;
}

function finishOf(candidate: JsonObject, { warn }: CodecContext): FinishReason {
  const reason = asText(candidate.finishReason) ?? "STOP";
  const described = [reason, asText(candidate.finishMessage)].filter(Boolean).join(": ");
  if (MALFORMED.test(reason)) {
    throw new AIError("Internal", `the model's turn was malformed (${described})`);
  }
  if (reason === "MISSING_THOUGHT_SIGNATURE") {
    const advice = "append each reply's message to the history unchanged";
    throw new AIError("ProtocolError", `the history lacks a signature (${described}); ${advice}`);
  }
  if (reason === "PUP_LIMITED_DISABLED") {
    throw new AIError("AuthFailed", `the account is limited or disabled (${described})`);
  }
  if (reason === "CONTINUATION") {
    warn("the model stopped before it had finished (CONTINUATION)");
    return "length";
  }
  return FILTERED.test(reason) ? "content_filter" : finishReasonOf(reason);
}

function piecesOf(parts: readonly JsonObject[]): TurnPiece[] {
  // Older models give code and its result no id; a result then answers the latest call.
  let serverCalls = 0;
  return parts.map((part) => {
    if (part.executableCode || part.toolCall) serverCalls += 1;
    return pieceOf(part, `server_call_${serverCalls}`);
  });
}

function pieceOf(wire: JsonObject, serverCallId: string): TurnPiece {
  const thoughtSignature = asText(wire.thoughtSignature);
  if (isObject(wire.functionCall)) {
    const { name, args } = wire.functionCall;
    const id = asText(wire.functionCall.id);
    const text = typeof args === "string" ? args : writeJson(args ?? {});
    const call = { id: id ?? "", name: asText(name) ?? "", arguments: text };
    return {
      kind: "call",
      call,
      wire: id || thoughtSignature ? { id, thoughtSignature } : undefined,
    };
  }
  const media = mediaOf(wire);
  if (media && wire.thought !== true) {
    // The bytes are in the part already.
    return { kind: "part", part: media, wire: { thoughtSignature } };
  }
  const serverPart = serverPartOf(wire, serverCallId);
  if (serverPart) return { kind: "part", part: serverPart, wire };

  const text = replyText(wire.text);
  if (wire.thought === true) {
    // A summary of thoughts, or a draft of an image, needs to go back only if it is signed.
    const part = { type: "reasoning", text } as const;
    return { kind: "part", part, wire: thoughtSignature ? wire : undefined };
  }
  const isText = text !== "" || Object.keys(wire).every(isTextField);
  if (!isText) return { kind: "part", part: { type: "opaque" }, wire };
  return { kind: "text", text, wire: thoughtSignature ? { thoughtSignature } : undefined };
}

export function isTextField(key: string): boolean {
  return key === "text" || key === "thought" || key === "thoughtSignature";
}

function mediaOf({ inlineData, fileData }: JsonObject): Media | undefined {
  const source = inlineData ?? fileData;
  if (!isObject(source)) return undefined;
  const mimeType = asText(source.mimeType);
  const kinds = ["image", "audio", "video"] as const;
  const type = kinds.find((kind) => mimeType?.startsWith(`${kind}/`)) ?? "file";
  return { type, mimeType, base64: asText(source.data), url: asText(source.fileUri) };
}

function serverPartOf(wire: JsonObject, defaultId: string): Part | undefined {
  const { executableCode, codeExecutionResult, toolCall, toolResponse } = wire;
  const source = executableCode ?? codeExecutionResult ?? toolCall ?? toolResponse;
  if (!isObject(source)) return undefined;
  const id = asText(source.id) ?? defaultId;
  if (executableCode) {
    const text = JSON.stringify({ language: source.language, code: source.code });
    return { type: "serverToolCall", id, name: "code_execution", arguments: text };
  }
  if (codeExecutionResult) {
    const isError = source.outcome !== "OUTCOME_OK";
    return { type: "serverToolResult", callId: id, output: asText(source.output) ?? "", isError };
  }
  if (toolCall) {
    const name = asText(source.toolType)?.toLowerCase() ?? "";
    return { type: "serverToolCall", id, name, arguments: writeJson(source.args ?? {}) };
  }
  return { type: "serverToolResult", callId: id, output: writeJson(source.response ?? {}) };
}

/** Searches, fetches and sources, which Gemini reports beside a candidate's content. */
function groundingOf(candidate: JsonObject): Part[] {
  const grounding = asObject(candidate.groundingMetadata);
  const recited = asObject(candidate.citationMetadata);
  const sources = [
    // A chunk has one member, named for its kind: `web`, `maps`, `retrievedContext` and so on.
    ...asArray(grounding.groundingChunks).map((each) =>
      Object.values(asObject(each)).find(isObject),
    ),
    ...asArray(recited.citationSources ?? recited.citations),
  ];
  const citations = sources.filter(isObject).map(({ uri, sourceUri, title, text }): Part => ({
    type: "citation",
    url: asText(uri ?? sourceUri),
    title: asText(title),
    text: asText(text),
  }));
  // When it is asked to, the model lists its tool use in the content as well.
  const isListed = asArray(asObject(candidate.content).parts).some(
    (part) => asObject(part).toolCall,
  );
  return isListed ? citations : [...searchOf(grounding), ...fetchesOf(candidate), ...citations];
}

function searchOf({ webSearchQueries, searchEntryPoint }: JsonObject): Part[] {
  const queries = asArray(webSearchQueries);
  if (queries.length === 0) return [];
  return toolUse("google_search", { queries }, { searchEntryPoint });
}

function fetchesOf({ urlContextMetadata }: JsonObject): Part[] {
  const fetches = asArray(asObject(urlContextMetadata).urlMetadata);
  if (fetches.length === 0) return [];
  const urls = fetches.map((fetch) => asObject(fetch).retrievedUrl);
  return toolUse("url_context", { urls }, fetches);
}

function toolUse(name: string, input: JsonObject, output: unknown): Part[] {
  return [
    { type: "serverToolCall", id: name, name, arguments: JSON.stringify(input) },
    { type: "serverToolResult", callId: name, output: JSON.stringify(output) },
  ];
}

export const geminiUsage: UsageFormat = {
  countsIn({ usageMetadata: usage }) {
    if (!isObject(usage)) return undefined;
    return {
      prompt: countIn(usage.promptTokenCount),
      cached: countIn(usage.cachedContentTokenCount),
      toolResults: countIn(usage.toolUsePromptTokenCount),
      answer: countIn(usage.candidatesTokenCount),
      thoughts: countIn(usage.thoughtsTokenCount),
      totalTokens: countIn(usage.totalTokenCount),
    };
  },
  sum,
  endsTurn(event) {
    const reason = asText(candidateOf(event).finishReason);
    return reason !== undefined && reason !== "FINISH_REASON_UNSPECIFIED";
  },
  addsNothing: (event) =>
    asArray(asObject(candidateOf(event).content).parts).every((part) => asObject(part).text === ""),
};

function candidateOf({ candidates }: JsonObject): JsonObject {
  return asObject(asArray(candidates)[0]);
}

function sum(counts: Counts): UsageReport {
  const { prompt, cached, toolResults = 0, answer, thoughts = 0, totalTokens } = counts;
  // What server-side tools fed the model is counted beside the prompt, unless the total denies it.
  const isAllCounted = totalTokens === (prompt ?? 0) + (answer ?? 0) + thoughts;
  const fromTools = isAllCounted ? 0 : toolResults;
  return {
    inputTokens: prompt === undefined ? undefined : prompt + fromTools,
    outputTokens: answer === undefined ? undefined : answer + thoughts,
    totalTokens,
    cacheReadInputTokens: cached,
    reasoningTokens: thoughts,
  };
}

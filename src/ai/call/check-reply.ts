/** Makes a reply regular, and holds it to its request. */
import { isObject, readJson } from "../../data/json/read.js";
import type { Warn } from "../../support/host-callbacks.js";
import { count } from "../../support/words.js";
import type { Pausable, Work } from "../../support/work.js";
import { AIError } from "../model/error.js";
import { requireItemCount, type Reply } from "../model/reply.js";
import { allowsTool, isBase64, isMedia } from "../model/request.js";
import type { EmbedInput, Request, ToolCall } from "../model/request.js";

/**
 * Makes any provider's reply regular: each call has a name, an id of its own and an object for
 * arguments, and the finish reason is `tool_calls` exactly when a whole reply has calls.
 */
export function* completeReply(
  reply: Reply,
  request: Request,
  warn: Warn,
  work: Work,
): Pausable<Reply> {
  requireItemCount(reply.toolCalls.length + reply.parts.length);
  const whole = isWhole(reply);
  const toolCalls: ToolCall[] = [];
  const ids = new Set<string>();
  for (const [index, call] of reply.toolCalls.entries()) {
    yield;
    const mayBeCut = !whole && index === reply.toolCalls.length - 1;
    const text = yield* argumentsOf(call, mayBeCut, work);
    if (text === undefined || call.name === "") {
      if (whole) throw malformed(call);
      warn(`the reply ended inside a call to \`${call.name}\`, which is left out`);
      continue;
    }
    const id = call.id && !ids.has(call.id) ? call.id : `call_${request.messages.length}_${index}`;
    ids.add(id);
    toolCalls.push({ id, name: call.name, arguments: text });
  }

  if (reply.finishReason === "error" && reply.rawFinishReason) {
    warn(`the reply ended for an unknown reason, ${JSON.stringify(reply.rawFinishReason)}`);
  }
  if (!whole) return { ...reply, toolCalls };
  return { ...reply, toolCalls, finishReason: toolCalls.length > 0 ? "tool_calls" : "stop" };
}

export function isWhole({ finishReason }: Reply): boolean {
  return finishReason === "stop" || finishReason === "tool_calls";
}

/** A tool without parameters may get no text, or `null`. */
function* argumentsOf(call: ToolCall, mayBeCut: boolean, work: Work): Pausable<string | undefined> {
  const text = call.arguments.trim();
  if (text === "null" || (text === "" && !mayBeCut)) return "{}";
  const parsing = work.part();
  const isWellFormed = isObject(yield* readJson(text, parsing));
  parsing.end();
  return isWellFormed ? call.arguments : undefined;
}

function malformed(call: ToolCall): AIError {
  const message = call.name
    ? `the model called \`${call.name}\` with arguments that are not a JSON object`
    : "the model called a tool without naming it";
  return new AIError("Internal", message, { raw: call.arguments });
}

const IMAGE_TYPE = /^image\/[\w.+-]+$/;

/** Servers accept options that they then ignore, so the reply is held to what was asked. */
export function checkReply(reply: Reply, request: Request, warn: Warn): void {
  checkToolChoice(reply, request, warn);
  if (request.embed) checkVectors(reply, request.embed);
  if (request.image) checkImage(reply, request.image.mimeType, warn);
}

function checkToolChoice(reply: Reply, request: Request, warn: Warn): void {
  const { toolChoice = "auto" } = request;
  const stray = reply.toolCalls.find(({ name }) => !allowsTool(request, name));
  if (stray) warn(`the model called \`${stray.name}\`, which \`tool_choice\` rules out`);
  const isForced =
    typeof toolChoice === "string" ? toolChoice === "required" : "name" in toolChoice;
  const ranServerTool = reply.parts.some(({ type }) => type === "serverToolCall");
  if (isForced && reply.finishReason === "stop" && !ranServerTool) {
    warn("the model called no tool, though `tool_choice` requires one");
  }
}

function checkImage(reply: Reply, wantedType: string | undefined, warn: Warn): void {
  const images = reply.parts.filter(isMedia).filter(({ type }) => type === "image");
  if (images.length === 0) {
    const raw = reply.text;
    throw reply.finishReason === "stop"
      ? new AIError("CapabilityNotSupported", "the model answered without an image", { raw })
      : new AIError("ProtocolError", `no image was made: ${reply.finishReason}`, { raw });
  }
  for (const { url, base64 = "", mimeType = "" } of images) {
    if (url && !base64) continue;
    if (!isBase64(base64) || !IMAGE_TYPE.test(mimeType)) {
      throw new AIError("ProtocolError", "the reply's image is not base64 with an image type");
    }
    if (wantedType && mimeType !== wantedType) {
      warn(`the image is ${mimeType}, though ${wantedType} was asked for`);
    }
  }
}

/** Holds a reply to its request: a vector for each text, all of the one length that was asked for. */
function checkVectors({ embeddings = [] }: Reply, { texts, dimensions }: EmbedInput): void {
  const refuse = (problem: string): AIError => new AIError("ProtocolError", `the reply ${problem}`);
  if (embeddings.length !== texts.length) {
    throw refuse(`has ${count(embeddings.length, "vector")} for ${count(texts.length, "text")}`);
  }
  const { length } = embeddings[0]!;
  for (const vector of embeddings) {
    if (vector.length === 0 || !vector.every(Number.isFinite)) {
      throw refuse("has a vector that is not a list of finite numbers");
    }
    if (vector.length !== length) {
      throw refuse(`has vectors of both ${length} and ${vector.length} numbers`);
    }
  }
  if (dimensions !== undefined && length !== dimensions) {
    const message = `the model ignores \`dimensions\`: it gave ${length}, and ${dimensions} were asked for`;
    throw new AIError("CapabilityNotSupported", message);
  }
}

import { isMedia } from "../conversation.js";
import { checkVectors } from "../embeddings/check.js";
import { AIError } from "../errors/ai-error.js";
import { isBase64 } from "../media.js";
import type { Reply } from "../reply.js";
import type { Request } from "../request.js";
import { allowsTool } from "./fit-request.js";

type Warn = (message: string) => void;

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

import { REQUEST_OPTIONS } from "../../request.js";
import type { Codec } from "../codec.js";
import { openaiImages } from "../openai/images.js";
import { OPENAI_MODEL_RULES } from "../openai/rules.js";
import { responsesUsage } from "../openai/usage.js";
import { decode } from "./decode.js";
import { encode } from "./encode.js";
import { ResponsesStream } from "./stream.js";

/** OpenAI's Responses API, used without storage: each request carries the whole conversation. */
export const openaiResponses: Codec = {
  honours: REQUEST_OPTIONS.filter((option) => option !== "stop"),
  lacksSamplers: ["topK", "minP", "repetitionPenalty", "seed"],
  needsModel: true,
  rules: [...OPENAI_MODEL_RULES, { match: "grok-*", encrypted_reasoning: true }],
  schemaDialect: "openai",
  encode,
  decode,
  usage: responsesUsage,
  stream: { framing: "sse", reader: (context) => new ResponsesStream(context) },
  image: openaiImages,
};

import { REQUEST_OPTIONS } from "../../request.js";
import type { Codec } from "../codec.js";
import { openaiImages } from "../openai/images.js";
import { OPENAI_MODEL_RULES } from "../openai/rules.js";
import { openaiUsage } from "../openai/usage.js";
import { decode } from "./decode.js";
import { encode } from "./encode.js";
import { ChatStream } from "./stream.js";

/** OpenAI's Chat Completions, and the many servers that imitate it. */
export const openaiChat: Codec = {
  honours: REQUEST_OPTIONS,
  needsModel: true,
  rules: [
    ...OPENAI_MODEL_RULES,
    { match: /(mis|mix|codes|devs|minis|magis|pix)tral/i, id_style: "mistral" },
    { match: /^deepseek-(v[4-9]|reasoner)/, reasoning_field: "reasoning_content" },
    { match: "*claude*", id_style: "anthropic" },
  ],
  schemaDialect: "openai",
  encode,
  decode,
  usage: openaiUsage,
  stream: { framing: "sse", reader: (context) => new ChatStream(context) },
  image: openaiImages,
};

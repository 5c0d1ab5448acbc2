import { readVariable, type Environment, type ProviderConfig } from "../../config.js";
import { REQUEST_OPTIONS } from "../../request.js";
import type { Codec } from "../codec.js";
import { decode } from "./decode.js";
import { encode } from "./encode.js";
import { RULES } from "./models.js";
import { MessageReader } from "./stream.js";
import { anthropicUsage } from "./usage.js";

/** Anthropic's Messages API. */
export const anthropicMessages: Codec = {
  honours: REQUEST_OPTIONS,
  lacksSamplers: ["minP", "repetitionPenalty", "seed"],
  needsModel: true,
  rules: RULES,
  schemaDialect: "anthropic",
  encode,
  decode,
  usage: anthropicUsage,
  stream: { framing: "sse", reader: (context) => new MessageReader(context) },
};

export function anthropicPreset(env: Environment): ProviderConfig {
  const base = readVariable(env, "ANTHROPIC_BASE_URL") ?? "https://api.anthropic.com";
  return {
    name: "anthropic",
    // Some clients take this variable with the version, and some without.
    endpoint: `${base.replace(/(\/v1)?\/*$/, "")}/v1/messages`,
    requestShape: "anthropic_messages",
    auth: { type: "x-api-key", env: "ANTHROPIC_API_KEY" },
    modelPrefixes: ["claude-"],
  };
}

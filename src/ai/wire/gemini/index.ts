import { readVariable, type Environment, type ProviderConfig } from "../../config.js";
import type { Codec } from "../codec.js";
import { decode } from "./decode.js";
import { geminiEmbeddings } from "./embeddings.js";
import { encode, encodeImage } from "./encode.js";
import { RULES } from "./models.js";
import { CandidateReader, decodeEvents } from "./stream.js";
import { geminiUsage } from "./usage.js";

/** Google's `generateContent`, as the Gemini API and Vertex AI speak it. */
export const gemini: Codec = {
  honours: ["toolChoice", "stop", "sampling", "reasoningEffort", "serverTools", "providerOptions"],
  lacksSamplers: ["minP", "repetitionPenalty"],
  needsModel: true,
  rules: RULES,
  schemaDialect: "gemini",
  encode,
  decode: (body, context) =>
    Array.isArray(body) ? decodeEvents(body, context) : decode(body, context),
  usage: geminiUsage,
  stream: { framing: "sse", reader: (context) => new CandidateReader(context) },
  embeddings: geminiEmbeddings,
  image: { encode: encodeImage, decode, usage: geminiUsage },
};

export function geminiPreset(env: Environment): ProviderConfig {
  const firstSet = (...names: string[]): string =>
    names.find((name) => readVariable(env, name)) ?? names[0]!;
  const given = readVariable(
    env,
    firstSet("GEMINI_BASE_URL", "GOOGLE_GEMINI_BASE_URL", "GOOGLE_BASE_URL"),
  );
  const base = (given ?? "https://generativelanguage.googleapis.com").replace(/\/+$/, "");
  const hasVersion = /[^/]\/v\d\w*(\/|$)/.test(base);
  return {
    name: "gemini",
    aliases: ["google"],
    endpoint: hasVersion ? base : `${base}/v1beta`,
    requestShape: "gemini",
    auth: {
      type: "header",
      name: "x-goog-api-key",
      env: firstSet("GEMINI_API_KEY", "GOOGLE_API_KEY"),
    },
    embeddings: {},
    modelPrefixes: ["gemini-"],
  };
}

/** Every protocol and every built-in service. Each is described in its vendor's folder. */
import type { Environment, RequestShape } from "../model/config.js";
import type { AIError } from "../model/error.js";
import { classifyUnchecked, type HttpFailure } from "../transport/classify.js";
import { anthropicMessages, anthropicPreset } from "./anthropic/index.js";
import { custom, simpleCompletion } from "./completion/index.js";
import { gemini, geminiPreset } from "./gemini/index.js";
import { lmstudioPreset } from "./lmstudio/index.js";
import { ollamaChat, ollamaPreset } from "./ollama/index.js";
import { openaiChat, openaiPreset, openaiResponses } from "./openai/index.js";
import { openrouterPreset } from "./openrouter/index.js";
import type { Codec, Preset } from "./protocol/codec.js";

export const CODECS: Readonly<Record<RequestShape, Codec>> = {
  openai_chat: openaiChat,
  openai_responses: openaiResponses,
  anthropic_messages: anthropicMessages,
  gemini,
  ollama_chat: ollamaChat,
  simple_completion: simpleCompletion,
  custom,
};

const PRESETS = [
  openaiPreset,
  anthropicPreset,
  geminiPreset,
  ollamaPreset,
  openrouterPreset,
  lmstudioPreset,
];

export function presets(env: Environment): Preset[] {
  return PRESETS.map((preset) => preset(env));
}

/** Every name of a provider that needs no declaring. */
export function builtInProviders(): string[] {
  return [...presets({}).flatMap(({ name, aliases = [] }) => [name, ...aliases]), "stub"];
}

/** Names the cause of a failed HTTP exchange, whose status may be 200. It never throws. */
export function classifyHttpError(failure: HttpFailure): AIError {
  return classifyUnchecked(failure, (status, waitMs) => {
    const preset = presets({}).find(({ name }) => name === failure.provider);
    return preset?.causeOf?.(status, waitMs);
  });
}

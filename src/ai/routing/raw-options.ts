/** Raw options and server tools reach a provider unread, so they must not undo a guarantee. */
import { AIError } from "../errors/ai-error.js";
import type { Request } from "../request.js";

/** With these, gateways choose or change the model. */
const ROUTING_OPTIONS = ["models", "route", "fallbacks", "preset"];

/**
 * These change neither who answers nor what a call can cost. Every server has options of its own
 * that do, so where that matters only these are let through.
 */
const HARMLESS_OPTIONS = new Set([
  ...["temperature", "top_p", "top_k", "top_a", "min_p", "typical_p", "seed", "stop"],
  ...["stop_sequences", "presence_penalty", "frequency_penalty", "repetition_penalty"],
  ...["repeat_penalty", "logit_bias", "logprobs", "top_logprobs", "parallel_tool_calls"],
  ...["user", "metadata", "labels", "store", "session_id", "safety_identifier", "prompt_cache_key"],
  ...["safetySettings", "safety_settings", "safe_prompt", "verbosity", "keep_alive"],
  ...["moderation", "output_compression", "style"],
]);

function optionNames({ providerOptions, image }: Request): string[] {
  if (!providerOptions && !image) return [];
  return Object.keys({ ...providerOptions, ...image?.providerOptions });
}

/** The first option that is not known to be harmless. */
export function unvettedOption(request: Request): string | undefined {
  return optionNames(request).find((name) => !HARMLESS_OPTIONS.has(name));
}

export function optionObjection(request: Request, mayRoute: boolean): AIError | undefined {
  for (const key of optionNames(request)) {
    const name = key.normalize("NFKC").toLowerCase(); // Some servers read JSON keys in any case.
    const subject = `the provider option \`${key}\``;
    if (name === "stream") {
      return new AIError("ProtocolError", `${subject} is refused; to stream, use generateStream`);
    }
    if (name === "model") {
      return new AIError("ModelNotAllowed", `${subject} is refused; set the request's \`model\``);
    }
    if (!mayRoute && ROUTING_OPTIONS.includes(name)) {
      const needs = "needs `AI[mode=routeable]` and a provider without `models.allowed`";
      return new AIError("ModelNotAllowed", `${subject} lets another model answer, which ${needs}`);
    }
  }
  return undefined;
}

/** For a run that may reach only certain models. */
export function escapeObjection(request: Request): AIError | undefined {
  const option = unvettedOption(request);
  const namesModel = request.serverTools?.some((tool) => /"models?":/i.test(JSON.stringify(tool)));
  if (option === undefined && !namesModel) return undefined;
  const subject = namesModel
    ? "a server tool that names a model"
    : `the provider option \`${option}\``;
  const message = `${subject} is refused: it could reach a model that this run may not use`;
  return new AIError("ModelNotAllowed", message);
}

import type { QuirkRule } from "../../quirks/rules.js";

/** OpenAI's own models, wherever they are hosted and in either protocol. */
export const OPENAI_MODEL_RULES: readonly QuirkRule[] = [
  { match: "*", id_style: "openai" },
  { match: /^(gpt-\d|chatgpt-|o\d)/, unsupported: ["top_k", "min_p", "repetition_penalty"] },
  {
    match: /^(o\d|gpt-[5-9](?!.*-chat))/,
    pinned_samplers: true,
    encrypted_reasoning: true,
    max_tokens_field: "max_completion_tokens",
  },
  {
    match: /^(o3(?!-mini)|o4-mini)/,
    unsupported: ["stop", "top_k", "min_p", "repetition_penalty"],
  },
  { match: /^gpt-(5\.[1-9]|[6-9])/, samplers_without_reasoning: true },
  { match: /^gpt-(6-astra|6\.1-sol|6\.2-|.*-pro\b)/, samplers_without_reasoning: false },
  { match: /^gpt-(5\.[6-9]|[6-9])/, cache_marks: "prompt_cache_breakpoint" },
];

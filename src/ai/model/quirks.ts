// Every quirk, described once in the manifest's schema form. The manifest takes these as they are,
// and the type `Quirks` is derived from them, so both spell a key the same way.
import { OPTION_KEYS, REQUEST_OPTIONS, SAMPLER_NAMES, SAMPLERS } from "./options.js";
import type { RequestOption, SamplerName } from "./options.js";

interface Described {
  readonly description: string;
  readonly examples: readonly unknown[];
}

interface Choice<Word> extends Described {
  readonly type: "string";
  readonly enum: readonly Word[];
}

function flag(description: string): Described & { readonly type: "boolean" } {
  return { type: "boolean", description, examples: [true] };
}

function count(description: string): Described & { readonly type: "integer"; minimum: number } {
  return { type: "integer", minimum: 1, description, examples: [8192] };
}

function choice<const Word extends string>(words: Word[], description: string): Choice<Word> {
  return { type: "string", enum: words, description, examples: [words[0]] };
}

function listOf<const Word extends string>(
  words: Word[],
  description: string,
): Described & { readonly type: "array"; readonly items: Choice<Word> } {
  return { type: "array", items: choice(words, description), description, examples: [[words[0]]] };
}

export const QUIRK_KEYS = {
  pinned_samplers: flag("The model sets its own samplers, so none is sent."),
  samplers_without_reasoning: flag("A pinned model takes samplers at the reasoning effort `none`."),
  unsupported: listOf(
    [
      "stop", // The first is the example.
      ...Object.values(OPTION_KEYS).filter((key) => key !== "stop" && key !== "provider_options"),
      ...Object.values(SAMPLERS).map(({ key }) => key),
    ],
    "Options that are left out of a request, with a warning.",
  ),
  text_tool_calls: flag("The model may write its tool calls as text, from which they are taken."),
  think_tags: flag("The model may write its reasoning between <think> tags."),
  think_opened: flag("The prompt may end in <think>, so that only the closing tag is written."),
  schema_mode: choice(
    ["native", "loose", "json_object", "prompt"],
    "How a response schema is sent: adapted to the protocol's subset, as it is, or in the prompt " +
      "with or without JSON mode.",
  ),
  json_object: flag("False for a server that has no JSON mode without a schema."),
  id_style: choice(["any", "openai", "anthropic", "mistral"], "Whose rules tool-call ids follow."),
  max_tokens_field: choice(
    ["max_tokens", "max_completion_tokens"],
    "What `openai_chat` calls the output cap.",
  ),
  seed_field: choice(["seed", "random_seed"], "What `openai_chat` calls the seed."),
  repetition_penalty_field: choice(
    ["repetition_penalty", "repeat_penalty"],
    "What `openai_chat` calls the repetition penalty.",
  ),
  stream_options: flag("False for a server that refuses `stream_options`."),
  reasoning_field: choice(
    ["auto", "reasoning_content", "reasoning", "none"],
    "Where `openai_chat` sends reasoning back. A field that is named is sent even when empty.",
  ),
  effort_field: choice(
    ["reasoning_effort", "reasoning", "thinking"],
    "How `openai_chat` asks for a reasoning effort: as OpenAI, OpenRouter or DeepSeek does.",
  ),
  cache_marks: choice(
    ["none", "cache_control", "prompt_cache_breakpoint"],
    "How the OpenAI shapes mark a cache breakpoint.",
  ),
  encrypted_reasoning: flag(
    "`openai_responses` asks for the reasoning in a form that can go back.",
  ),
  require_parameters: flag("Tells OpenRouter to use only hosts that honour tools and schemas."),
  context_window: count("The window, in tokens, that `ollama_chat` asks for."),
  thinking: choice(
    ["budget", "adaptive", "level", "none"],
    "How Anthropic's and Gemini's models are told how much to think.",
  ),
  always_thinks: flag("An Anthropic or Gemini model's reasoning cannot be turned off."),
  efforts: listOf(
    ["low", "none", "minimal", "medium", "high", "xhigh", "max"],
    "The reasoning efforts that an Anthropic or Gemini model takes.",
  ),
  forced_tool_choice: flag("False for an Anthropic model that cannot be made to call a tool."),
  default_max_tokens: count("The output cap of a call that sets none, where one is required."),
} as const;

/** The schema of a `quirks` table. */
export const QUIRKS_TABLE = {
  type: "object",
  description: "How this service and its models depart from their protocol.",
  examples: [{ think_tags: true }],
  properties: {
    ...QUIRK_KEYS,
    models: {
      type: "array",
      description: "Quirks of some models only. Of two rules that match, the later wins.",
      examples: [[{ match: "qwen*", think_tags: true }]],
      items: {
        type: "object",
        required: ["match"],
        examples: [{ match: "qwen*", think_tags: true }],
        properties: {
          match: {
            type: "string",
            minLength: 1,
            description: "A model's whole name, in any case. `*` stands for any text.",
            examples: ["qwen*"],
          },
          ...QUIRK_KEYS,
        },
      },
    },
  },
} as const;

type ValueOf<Key> =
  Key extends Choice<infer Word>
    ? Word
    : Key extends { readonly items: Choice<infer Word> }
      ? readonly Word[]
      : Key extends { readonly type: "integer" }
        ? number
        : boolean;

/** Where servers and models that speak one protocol differ. */
export type Quirks = {
  readonly [Name in keyof typeof QUIRK_KEYS]?: ValueOf<(typeof QUIRK_KEYS)[Name]>;
};

export interface QuirkRule extends Quirks {
  /** Text is a whole name in any case, in which `*` stands for anything. */
  readonly match: string | RegExp;
}

/** A `quirks` table: what holds for a whole provider, and then for some of its models. */
export interface ProviderQuirks extends Quirks {
  readonly models?: readonly QuirkRule[];
}

/** A table as a list of rules. */
export function rulesOf({ models = [], ...shared }: ProviderQuirks = {}): QuirkRule[] {
  return [{ ...shared, match: "*" }, ...models];
}

/** Each rule that matches overrides the earlier ones, key by key. */
export function quirksOf(model: string, rules: readonly QuirkRule[]): Quirks {
  const settings = rules
    .filter(({ match }) => (typeof match === "string" ? fits(model, match) : match.test(model)))
    .flatMap((rule) => Object.entries(rule))
    .filter(([key, value]) => key !== "match" && value !== undefined);
  return Object.fromEntries(settings);
}

function fits(model: string, pattern: string): boolean {
  const name = model.toLowerCase();
  const [first = "", ...pieces] = pattern.toLowerCase().split("*");
  const last = pieces.pop();
  if (last === undefined) return name === first;
  if (!name.startsWith(first)) return false;
  let position = first.length;
  for (const piece of pieces) {
    const found = name.indexOf(piece, position);
    if (found < 0) return false;
    position = found + piece.length;
  }
  return name.slice(position).endsWith(last);
}

export interface ModelTraits {
  /** No sampler at all may be sent. */
  readonly pinsSamplers: boolean;
  readonly unsupportedOptions: readonly RequestOption[];
  readonly unsupportedSamplers: readonly SamplerName[];
}

/** What a protocol calls each sampler that it sends. */
export type SamplerFields = Readonly<Partial<Record<SamplerName, string>>>;

export function modelTraitsOf(
  quirks: Quirks,
  reasoningEffort: string | undefined,
  fields: SamplerFields = {},
): ModelTraits {
  const unsupported: readonly string[] = quirks.unsupported ?? [];
  const isFreed = quirks.samplers_without_reasoning === true && reasoningEffort === "none";
  return {
    pinsSamplers: quirks.pinned_samplers === true && !isFreed,
    unsupportedOptions: REQUEST_OPTIONS.filter((name) => unsupported.includes(OPTION_KEYS[name])),
    unsupportedSamplers: SAMPLER_NAMES.filter(
      (name) => !fields[name] || unsupported.includes(SAMPLERS[name].key),
    ),
  };
}

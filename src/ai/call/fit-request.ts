/** Refuses a request that no provider could take, and fits any other to its target. */
import { tokensInShortText } from "../../support/token-estimate.js";
import { withFields } from "../../support/with-fields.js";
import { didYouMean, snakeCase } from "../../support/words.js";
import type { Target } from "../catalogue/registry.js";
import { targetName } from "../model/backend.js";
import { AIError } from "../model/error.js";
import {
  CACHE_TTLS,
  collectSamplers,
  OPTION_KEYS,
  problemInOptions,
  REQUEST_OPTIONS,
  SAMPLER_NAMES,
  SAMPLERS,
  unknownWord,
  type RequestOption,
  type SamplerName,
} from "../model/options.js";
import { estimateInputTokens } from "../model/request-size.js";
import { allowsTool, isMedia, ROLES, withoutForeignState } from "../model/request.js";
import type { EmbedInput, Message, Request } from "../model/request.js";
import type { CallScope } from "./scope.js";

/** Refuses a request that no provider could take, naming the place, before anything is spent. */
export function checkRequest(request: Request): void {
  const problem =
    problemInMessages(request) ?? problemInSettings(request) ?? problemInToolChoice(request);
  if (problem) throw new AIError("ProtocolError", problem);

  const names = new Set<string>();
  for (const { name } of request.tools ?? []) {
    if (name === "") throw new AIError("SchemaValidation", "a tool has no name");
    if (names.has(name)) throw new AIError("SchemaValidation", `two tools are named \`${name}\``);
    names.add(name);
  }
}

function problemInMessages({ messages }: Request): string | undefined {
  if (messages.length === 0) return "a call needs at least one message";
  for (const [index, message] of messages.entries()) {
    const problem = problemIn(message);
    if (problem) return `message ${index + 1} ${problem}`;
  }
  return undefined;
}

function problemIn(message: Message): string | undefined {
  const { role, toolCalls, toolCallId, parts = [], cacheTtl } = message;
  if (!ROLES.includes(role)) {
    return `has the role ${JSON.stringify(role)}; the roles are ${ROLES.join(", ")}`;
  }
  if (role === "tool" && !toolCallId) return "is a tool's result, but has no `tool_call_id`";
  if (role !== "tool" && message.isError) return "has `is_error`, but is not a tool's result";
  if (role !== "assistant" && toolCalls?.length) {
    return "has tool calls, but is not the assistant's";
  }
  if (cacheTtl !== undefined) {
    if (role !== "system") return "has a `cache_ttl`, but is not a system message";
    const problem = unknownWord("cache lifetime", cacheTtl, CACHE_TTLS);
    if (problem) return `has ${problem}`;
  }
  if (role === "assistant") return undefined;
  for (const { type, url, base64, mimeType } of parts.filter(isMedia)) {
    if (Boolean(url) === Boolean(base64)) {
      return `has ${type} content that needs either a \`uri\` or a \`source\``;
    }
    if (base64 && !mimeType) return `has ${type} content in base64 without a \`mime\` type`;
  }
  return undefined;
}

function problemInSettings(request: Request): string | undefined {
  const { maxTokens = 1, image } = request;
  if (maxTokens < 1) return `\`max_tokens\` must be 1 or more, but is ${maxTokens}`;
  if (image && (request.json || request.tools?.length)) {
    return "a call for an image cannot also ask for JSON or offer tools";
  }
  return problemInOptions(request);
}

function problemInToolChoice({ toolChoice = "auto", tools = [] }: Request): string | undefined {
  if (toolChoice === "auto" || toolChoice === "none") return undefined;
  if (tools.length === 0) return "`tool_choice` asks for a tool, but the call offers none";
  if (toolChoice === "required") return undefined;
  const chosen = "name" in toolChoice ? [toolChoice.name] : toolChoice.among;
  if (chosen.length === 0) return "`tool_choice` allows no tool; write `NoTools` for that";
  const offered = tools.map(({ name }) => name);
  const missing = chosen.find((name) => !offered.includes(name));
  if (missing === undefined) return undefined;
  const hint = didYouMean(missing, offered) ?? `the tools are ${offered.join(", ")}`;
  return `\`tool_choice\` names \`${missing}\`, which the call doesn't offer; ${hint}`;
}

/** The request as one target can take it. Whatever has to be left out is warned of. */
export function fitRequest(call: CallScope, target: Target): Request {
  const { request: asked, warn } = call;
  const { backend, model, facts } = target;
  const layered = call.samplingFor(target);
  const sampling = collectSamplers((name) => layered[name]?.value);
  const messages = withoutForeignState(asked.messages, backend.name, model);
  let request: Request = withFields(asked, { model, messages, sampling });
  const traits = backend.traits?.(request);
  const refuse = (names: readonly string[], reason = `${backend.name} cannot honour`): void => {
    const listed = names.map((name) => `\`${name}\``).join(", ");
    warn(`${reason} ${listed}, so ${names.length === 1 ? "it is" : "they are"} not sent`);
  };

  for (const option of REQUEST_OPTIONS) {
    const isHonoured =
      backend.honours.includes(option) && !traits?.unsupportedOptions.includes(option);
    if (isHonoured || !isSet(request, option)) continue;
    refuse([OPTION_KEYS[option]]);
    request = without(request, option);
  }

  if (!sampling) return request;
  const isPinned =
    facts.samplingControl === undefined ? traits?.pinsSamplers : !facts.samplingControl;
  const takes = (name: SamplerName): boolean =>
    !isPinned && !traits?.unsupportedSamplers.includes(name);
  const refused = SAMPLER_NAMES.filter((name) => sampling[name] !== undefined && !takes(name));
  if (refused.length === 0) return request;
  refuse(
    refused.map((name) => SAMPLERS[name].key),
    isPinned ? `${backend.name}/${model} pins its samplers, and cannot honour` : undefined,
  );
  return { ...request, sampling: collectSamplers((name) => (takes(name) ? sampling[name] : null)) };
}

function isSet(request: Request, option: RequestOption): boolean {
  if (request[option] !== undefined) return true;
  return option === "cache" && request.messages.some(({ cacheTtl }) => cacheTtl !== undefined);
}

function without(request: Request, option: RequestOption): Request {
  const rest = { ...request, [option]: undefined };
  if (option === "cache") {
    return { ...rest, messages: rest.messages.map((each) => ({ ...each, cacheTtl: undefined })) };
  }
  // A tool that the choice rules out must not be called, so the model is not shown it.
  if (option === "toolChoice") {
    return { ...rest, tools: rest.tools?.filter(({ name }) => allowsTool(request, name)) };
  }
  return rest;
}

const TAKEN_FIELDS: readonly string[] = ["model", "tags", "embed"] satisfies (keyof Request)[];

const MAX_DIMENSIONS = 16_384;

/** Refuses a request for vectors that its target can't take whole, before anything is spent. */
export function checkEmbedRequest(request: Request, input: EmbedInput, target: Target): void {
  const problem = problemInInput(request, input);
  if (problem) throw new AIError("ProtocolError", problem);

  const { backend, model, facts } = target;
  if (!backend.embeds) {
    const remedy =
      backend.describe().origin === "manifest"
        ? '; if it does, give its block `embeddings = { endpoint = "…" }`'
        : "";
    throw new AIError("CapabilityNotSupported", `${backend.name} makes no embeddings${remedy}`);
  }
  const window = facts.contextWindow ?? backend.embeds.windowOf?.(model);
  if (window === undefined) return;
  for (const [index, content] of input.texts.entries()) {
    const bySize = estimateInputTokens({ model, messages: [{ role: "user", content }] });
    // Digits and CJK take more tokens than their bytes suggest, and some servers cut without a word.
    const tokens = bySize > window ? bySize : tokensInShortText(content);
    if (tokens <= window) continue;
    const message = `text ${index + 1} has about ${tokens} tokens, and ${targetName(target)} takes ${window}; split it, as \`chunk\` does`;
    throw new AIError("ContextLength", message);
  }
}

function problemInInput(
  request: Request,
  { texts, dimensions = 1 }: EmbedInput,
): string | undefined {
  const [extra] =
    Object.entries(request).find(
      ([field, value]) =>
        !TAKEN_FIELDS.includes(field) && (Array.isArray(value) ? value.length > 0 : !!value),
    ) ?? [];
  if (extra) return `a call for embeddings cannot also have \`${snakeCase(extra)}\``;
  if (texts.length === 0) return "`dimensions` is set, but there are no texts to embed";
  if (dimensions < 1 || dimensions > MAX_DIMENSIONS) {
    return `\`dimensions\` must be from 1 to ${MAX_DIMENSIONS}, but is ${dimensions}`;
  }
  const empty = texts.indexOf("");
  return empty < 0 ? undefined : `text ${empty + 1} is empty, and so has no embedding`;
}

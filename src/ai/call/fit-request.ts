/** Refuses a request that no provider could take, and fits any other to its target. */
import type { Warn } from "../../support/host-callbacks.js";
import { snakeCase } from "../../support/letter-case.js";
import { didYouMean } from "../../support/words.js";
import type { Target } from "../catalogue/registry.js";
import { AIError } from "../model/error.js";
import { collectSamplers, SAMPLER_NAMES, SAMPLERS, unmetRange } from "../model/options.js";
import type { SamplerName, Sampling } from "../model/options.js";
import type { ModelTraits } from "../model/quirks.js";
import {
  allowsTool,
  CACHE_POSITIONS,
  CACHE_TTLS,
  isMedia,
  REQUEST_OPTIONS,
  ROLES,
  withoutForeignState,
  type Message,
  type Request,
  type RequestOption,
} from "../model/request.js";

/** Refuses a request that no provider could take, naming the place, before anything is spent. */
export function checkRequest(request: Request): void {
  const problem =
    problemInMessages(request) ?? problemInOptions(request) ?? problemInToolChoice(request);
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

function problemInOptions(request: Request): string | undefined {
  const { sampling = {}, maxTokens = 1, cache = [], stop = [], image } = request;
  if (maxTokens < 1) return `\`max_tokens\` must be 1 or more, but is ${maxTokens}`;
  if (stop.includes("")) return "`stop` holds an empty string";
  if (image && (request.json || request.tools?.length)) {
    return "a call for an image cannot also ask for JSON or offer tools";
  }
  for (const name of SAMPLER_NAMES) {
    const value = sampling[name];
    const range = value === undefined ? undefined : unmetRange(name, value);
    if (range) return `\`${SAMPLERS[name].key}\` must be ${range}, but is ${value}`;
  }
  for (const { position, ttl } of cache) {
    const problem =
      unknownWord("position", position, CACHE_POSITIONS) ??
      unknownWord("lifetime", ttl, CACHE_TTLS);
    if (problem) return `a cache breakpoint has ${problem}`;
  }
  return undefined;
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

function unknownWord(what: string, word: string, words: readonly string[]): string | undefined {
  if (words.includes(word)) return undefined;
  return `the ${what} ${JSON.stringify(word)}; it must be one of ${words.join(", ")}`;
}

/** The request as one target can take it. Whatever has to be left out is warned of. */
export function fitRequest(
  asked: Request,
  sampling: Sampling | undefined,
  { backend, model }: Target,
  warn: Warn,
): Request {
  const messages = withoutForeignState(asked.messages, backend.name, model);
  let request: Request = { ...asked, model, messages, sampling };
  const traits = backend.traits?.(request);
  const refuse = (names: readonly string[], reason = `${backend.name} cannot honour`): void => {
    const listed = names.map((name) => `\`${name}\``).join(", ");
    warn(`${reason} ${listed}, so ${names.length === 1 ? "it is" : "they are"} not sent`);
  };

  for (const option of REQUEST_OPTIONS) {
    const isHonoured =
      backend.honours.includes(option) && !traits?.unsupportedOptions.includes(option);
    if (isHonoured || option === "sampling" || !isSet(request, option)) continue;
    refuse([snakeCase(option)]);
    request = without(request, option);
  }

  if (!sampling) return request;
  const takes = samplerTest(backend.honours, traits);
  const refused = SAMPLER_NAMES.filter((name) => sampling[name] !== undefined && !takes(name));
  if (refused.length === 0) return request;
  refuse(
    refused.map((name) => SAMPLERS[name].key),
    traits?.pinsSamplers
      ? `${backend.name}/${model} pins its samplers, and cannot honour`
      : undefined,
  );
  return { ...request, sampling: collectSamplers((name) => (takes(name) ? sampling[name] : null)) };
}

function samplerTest(
  honours: readonly RequestOption[],
  traits: ModelTraits | undefined,
): (name: SamplerName) => boolean {
  const takesAny = honours.includes("sampling") && !traits?.pinsSamplers;
  return (name) => takesAny && !traits?.unsupportedSamplers.includes(name);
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

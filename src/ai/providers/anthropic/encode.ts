import { asArray, asObject, isObject, type JsonObject } from "../../../data/json/read.js";
import { isHeaderValue } from "../../../support/http-header.js";
import type { ProviderConfig } from "../../model/config.js";
import { AIError } from "../../model/error.js";
import type { Request } from "../../model/request.js";
import { withJsonInstruction } from "../../schema/answer.js";
import type { WireRequest } from "../../transport/http.js";
import type { CodecContext } from "../protocol/codec.js";
import {
  effortFor,
  nonEmpty,
  offeredTools,
  THINKING_BUDGETS,
  withOptions,
} from "../protocol/encoding.js";
import { placeCacheMarks, promptOf, type ContentBlock, type Turn } from "./messages.js";

const MIN_BUDGET = 1024;
/** What a default cap leaves for the answer, since the cap includes thinking. */
const ANSWER_TOKENS = 4096;
const FIRST_VERSION_WITHOUT_SAMPLERS = "2026-10-21";

export function encodeAnthropic(request: Request, context: CodecContext): WireRequest {
  const { quirks, warn } = context;
  const schema = request.json?.schema;
  const format = isObject(schema) ? { type: "json_schema", schema } : undefined;
  const { messages } = request.json && !format ? withJsonInstruction(request) : request;
  const prompt = promptOf(messages, warn);
  const { tools, mcpServers } = encodeTools(request);
  placeCacheMarks(request, tools, prompt, warn);

  const toolChoice = tools.length > 0 ? encodeToolChoice(request, context) : undefined;
  const { thinking, effort, budget = 0 } = reasoningOf(request, prompt.turns, toolChoice, context);
  const { betas, ...raw } = request.providerOptions ?? {};
  const own = {
    model: request.model,
    max_tokens:
      request.maxTokens ??
      Math.max(quirks.default_max_tokens ?? ANSWER_TOKENS, budget && budget + ANSWER_TOKENS),
    system: nonEmpty(prompt.sections.map(({ block }) => block)),
    messages: prompt.turns,
    tools: nonEmpty(tools),
    tool_choice: toolChoice,
    container: prompt.container,
    thinking,
    output_config: (format ?? effort) && { format, effort },
    stop_sequences: stopSequencesOf(request, context),
    ...samplersOf(raw.thinking ?? thinking, context),
    stream: context.streams || undefined,
  };
  const options = mcpServers.length > 0 ? { ...raw, mcp_servers: mcpServers } : raw;
  const body = withOptions(own, options, ["output_config"]);
  return { body, headers: headersFor(body, betas) };
}

function stopSequencesOf(
  { stop = [] }: Request,
  { warn }: CodecContext,
): readonly string[] | undefined {
  const taken = stop.filter((sequence) => /\S/.test(sequence));
  if (taken.length < stop.length) {
    warn("anthropic_messages takes no stop sequence that is only white space, so it is left out");
  }
  return nonEmpty(taken);
}

function reasoningOf(
  request: Request,
  turns: readonly Turn[],
  toolChoice: JsonObject | undefined,
  context: CodecContext,
): { thinking?: JsonObject; effort?: string; budget?: number } {
  const effort = effortFor(request.reasoningEffort, context);
  if (effort === undefined) return {};
  if (effort === "none") return { thinking: { type: "disabled" } };
  if (context.quirks.thinking === "adaptive") {
    return { thinking: { type: "adaptive", display: "summarized" }, effort };
  }

  const { maxTokens = Infinity } = request;
  const obstacle = obstacleToBudget(maxTokens, turns, toolChoice);
  if (obstacle) {
    context.warn(`${context.model} cannot think ${obstacle}, so the reasoning effort is left out`);
    return {};
  }
  let budget: number = THINKING_BUDGETS[effort];
  if (budget >= maxTokens) {
    budget = Math.max(MIN_BUDGET, Math.floor(maxTokens / 2));
    context.warn(`the output cap includes thinking, which is therefore held to ${budget} tokens`);
  }
  return { thinking: { type: "enabled", budget_tokens: budget }, budget };
}

function obstacleToBudget(
  maxTokens: number,
  turns: readonly Turn[],
  toolChoice: JsonObject | undefined,
): string | undefined {
  if (maxTokens <= MIN_BUDGET) return `within an output cap of ${maxTokens} tokens`;
  if (toolChoice?.type === "any" || toolChoice?.type === "tool") return "when it must call a tool";
  const question = turns.findLastIndex(
    ({ role, content }) => role === "user" && content[0]?.type !== "tool_result",
  );
  const begun = turns[question + 1]?.content[0];
  if (!begun || begun.type === "thinking" || begun.type === "redacted_thinking") return undefined;
  return "in a turn that was begun without its thinking";
}

function samplersOf(thinking: unknown, context: CodecContext): JsonObject {
  const samplers = { ...context.samplers };
  const { temperature, top_p: topP } = samplers;
  const given = Object.keys(samplers);
  if (given.length === 0) return {};

  const leaveOut = (reason: string): JsonObject => {
    context.warn(`${reason}; left out: ${given.join(", ")}`);
    return {};
  };
  const version = versionOf(context.provider);
  if (version >= FIRST_VERSION_WITHOUT_SAMPLERS) {
    return leaveOut(`anthropic-version ${version} takes no samplers`);
  }
  if (isObject(thinking) && thinking.type !== "disabled") {
    return leaveOut(`${context.model} takes no samplers while it thinks`);
  }
  if (temperature !== undefined && topP !== undefined) {
    context.warn(`${context.model} takes temperature or top_p, not both; left out: top_p`);
    delete samplers.top_p;
  }
  if (temperature !== undefined && temperature > 1) {
    context.warn(`${context.model} takes a temperature of at most 1, and gets that`);
    samplers.temperature = 1;
  }
  return samplers;
}

/** An MCP server is given as a server-side tool of the type `url`, in the form of `mcp_servers`. */
function encodeTools(request: Request): { tools: ContentBlock[]; mcpServers: JsonObject[] } {
  const { serverTools = [] } = request;
  const mcpServers = [
    ...serverTools.filter(({ type }) => type === "url"),
    ...asArray(request.providerOptions?.mcp_servers).map(asObject),
  ];
  const builtIn = serverTools.filter(({ type }) => type !== "url").map((tool) => ({ ...tool }));
  const toolsets = mcpServers
    .filter(({ name }) => !builtIn.some((tool) => tool.mcp_server_name === name))
    .map(({ name }) => ({ type: "mcp_toolset", mcp_server_name: name }));
  const own = offeredTools(request).map(({ name, description, parameters }) => ({
    name,
    description,
    input_schema: { type: "object", ...asObject(parameters) },
  }));
  return { tools: [...builtIn, ...toolsets, ...own], mcpServers };
}

function encodeToolChoice(
  { toolChoice }: Request,
  { model, quirks, warn }: CodecContext,
): JsonObject | undefined {
  if (toolChoice === undefined) return undefined;
  if (toolChoice === "auto" || toolChoice === "none") return { type: toolChoice };
  if (toolChoice !== "required" && "among" in toolChoice) return { type: "auto" };
  if (quirks.forced_tool_choice === false) {
    warn(`${model} cannot be made to call a tool, so the tool choice is \`auto\``);
    return { type: "auto" };
  }
  return toolChoice === "required" ? { type: "any" } : { type: "tool", name: toolChoice.name };
}

/** The older of the live versions: gateways know it, and only it takes samplers. */
const USUAL_VERSION = "2023-06-01";

const BETAS_BY_TOOL_TYPE = new Map<unknown, string>([
  ["mcp_toolset", "mcp-client-2025-11-20"],
  ["advisor_20260301", "advisor-tool-2026-03-01"],
  ["code_execution_20250522", "code-execution-2025-05-22"],
]);

/** The version that a provider's own header names, or else ours. */
export function versionOf({ authHeaders = {} }: ProviderConfig): string {
  const own = Object.entries(authHeaders).find(([name]) => /^anthropic-version$/i.test(name));
  return own?.[1].trim() ?? USUAL_VERSION;
}

/** Features on trial are refused unless a header names them. `betas` are those the caller named. */
function headersFor(body: JsonObject, betas: unknown): Record<string, string> {
  const named = [betas ?? []].flat();
  if (!named.every((beta): beta is string => typeof beta === "string" && isHeaderValue(beta))) {
    throw new AIError("ProtocolError", "the provider option `betas` must be a list of names");
  }
  const undated = (beta: string): string => beta.replace(/-[\d-]+$/, "");
  const implied = asArray(body.tools)
    .flatMap((tool) => BETAS_BY_TOOL_TYPE.get(asObject(tool).type) ?? [])
    .filter((beta) => !named.map(undated).includes(undated(beta)));
  const list = [...new Set([...named, ...implied])].join(",");
  return { "anthropic-version": USUAL_VERSION, ...(list !== "" && { "anthropic-beta": list }) };
}

import { isObject, type JsonObject } from "../../../data/json/read.js";
import { withJsonInstruction } from "../../json/answer.js";
import type { Request } from "../../request.js";
import type { CodecContext, WireRequest } from "../codec.js";
import { nonEmpty, withOptions } from "../request-body.js";
import { effortFor, THINKING_BUDGETS } from "../thinking.js";
import { placeCacheMarks } from "./cache.js";
import { headersFor, versionOf } from "./headers.js";
import { encodeMessages, type Turn } from "./messages.js";
import { encodeToolChoice, encodeTools } from "./tools.js";

const MIN_BUDGET = 1024;
/** What a default cap leaves for the answer, since the cap includes thinking. */
const ANSWER_TOKENS = 4096;
const FIRST_VERSION_WITHOUT_SAMPLERS = "2026-10-21";

export function encode(request: Request, context: CodecContext): WireRequest {
  const { quirks, warn } = context;
  const schema = request.json?.schema;
  const format = isObject(schema) ? { type: "json_schema", schema } : undefined;
  const { messages } = request.json && !format ? withJsonInstruction(request) : request;
  const prompt = encodeMessages(messages, warn);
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
    ...samplersOf(request, raw.thinking ?? thinking, context),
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

function samplersOf(
  { sampling = {} }: Request,
  thinking: unknown,
  context: CodecContext,
): JsonObject {
  const { temperature, topP, topK } = sampling;
  const samplers = { temperature, top_p: topP, top_k: topK };
  const given = Object.entries(samplers).filter(([, value]) => value !== undefined);
  if (given.length === 0) return {};

  const leaveOut = (reason: string): JsonObject => {
    context.warn(`${reason}; left out: ${given.map(([name]) => name).join(", ")}`);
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
    samplers.top_p = undefined;
  }
  if (temperature !== undefined && temperature > 1) {
    context.warn(`${context.model} takes a temperature of at most 1, and gets that`);
    samplers.temperature = 1;
  }
  return samplers;
}

/** The second stage: why a candidate may not answer. Each filter gives its objection, or nothing. */
import type { AIMode } from "../../support/ai-mode.js";
import type { Capability } from "../config.js";
import { AIError } from "../errors/ai-error.js";
import { formatUsd } from "../pipeline/money.js";
import { isPriced, tierAt, tiersOf } from "../prices.js";
import type { Target } from "../registry.js";
import type { Request } from "../request.js";
import type { AllowList } from "./allow-list.js";
import { nameOf } from "./names.js";
import { isOpenRouter } from "./openrouter.js";
import type { Policy } from "./policy.js";
import { escapeObjection, optionObjection } from "./raw-options.js";

/** What every candidate of a call is held to. */
export interface Needs {
  readonly request: Request;
  readonly mode: AIMode;
  readonly streams: boolean;
  readonly allowList: AllowList | undefined;
  readonly aliasOnly: boolean;
  readonly limitsCost: boolean;
  /** These three are set when the call is routed, and not when it simply names its model. */
  readonly policy?: Policy;
  /** Guesses at its input, and at that with its output. */
  readonly inputTokens?: number;
  readonly estimatedTokens?: number;
}

type Filter = (target: Target, needs: Needs) => AIError | undefined;

/** For a route or a service's own router, where exactly one model has to answer. */
export function choiceRefused(name: string, { embed }: Request): AIError {
  const message = embed
    ? `\`${name}\` may stand for several models, whose vectors would not compare; name one`
    : `\`${name}\` leaves the choice of model open, which fixed mode forbids; ` +
      "name a model, or declare `AI[mode=routeable]`";
  return new AIError("ModelNotAllowed", message);
}

const byMode: Filter = (target, { mode, request }) => {
  const [withoutVariant = ""] = target.model.split(":");
  const isRouter =
    target.backend.routerModels?.includes(withoutVariant.toLowerCase()) ||
    (isOpenRouter(target) && target.model.includes("@preset/"));
  return isRouter && mode !== "routeable" ? choiceRefused(nameOf(target), request) : undefined;
};

const byProviderList: Filter = ({ backend: { name, allowedModels = [] }, model }) => {
  if (allowedModels.length === 0 || allowedModels.includes(model)) return undefined;
  const message = `${name} doesn't allow the model \`${model}\`; it allows ${allowedModels.join(", ")}`;
  return new AIError("ModelNotAllowed", message);
};

const byRunList: Filter = (target, { allowList }) => allowList?.objectionTo(target);

const byStatus: Filter = (target, { policy }) => {
  const { status, reason } = target.facts;
  if (status === "active" || (status === "flagged" && !policy)) return undefined;
  const message = `\`${nameOf(target)}\` is marked ${status}${reason ? `: ${reason}` : ""}`;
  return new AIError("ModelNotAllowed", message);
};

const byRawOptions: Filter = ({ backend }, { request, mode, allowList, aliasOnly }) =>
  optionObjection(request, mode === "routeable" && !backend.allowedModels?.length) ??
  (allowList || aliasOnly ? escapeObjection(request) : undefined);

const byCapabilities: Filter = (target, { request, streams, policy }) => {
  const lacks = (each: Capability): boolean => target.facts.capabilities[each] === false;
  const implied = impliedCapabilities(request, streams).find(lacks);
  const missing = implied ?? policy?.require?.find(lacks);
  if (!missing) return undefined;
  const code = missing === "tool_calling" ? "ToolsNotSupported" : "CapabilityNotSupported";
  const needs = implied ? "this call needs" : "the routing policy requires";
  const owner =
    target.backend.capabilities?.[missing] === false ? target.backend.name : nameOf(target);
  return new AIError(code, `${needs} \`${missing}\`, which ${owner} doesn't have`);
};

const byWindow: Filter = (target, { estimatedTokens = 0 }) => {
  const { contextWindow = Infinity } = target.facts;
  if (estimatedTokens <= contextWindow) return undefined;
  const message = `the call takes about ${estimatedTokens} tokens, and the context window of ${nameOf(target)} is ${contextWindow}`;
  return new AIError("ContextLength", message);
};

const byPrice: Filter = (target, { policy, inputTokens = 0 }) => {
  if (policy?.maxPrice === undefined) return undefined;
  const { cost = {} } = target.facts;
  const isKnown = isPriced(cost);
  const { inputPer1mUsd = 0, outputPer1mUsd = 0 } = tierAt(tiersOf(cost), inputTokens) ?? cost;
  const price = Math.max(inputPer1mUsd, outputPer1mUsd);
  // OpenRouter knows the prices, and is told the cap.
  if (isKnown ? price <= policy.maxPrice : isOpenRouter(target)) return undefined;
  const cap = `the cap of ${formatUsd(policy.maxPrice)} for a million tokens`;
  const message = isKnown
    ? `${nameOf(target)} costs ${formatUsd(price)}, which is over ${cap}`
    : `the price of ${nameOf(target)} is not known, so it can't be held to ${cap}`;
  return new AIError("ModelNotAllowed", message);
};

const byCostLimit: Filter = (target, { limitsCost }) =>
  limitsCost ? unknownPrice(target) : undefined;

const FILTERS = [
  byMode,
  byProviderList,
  byRunList,
  byStatus,
  byRawOptions,
  byCapabilities,
  byWindow,
  byPrice,
  byCostLimit,
];

export function objectionTo(target: Target, needs: Needs): AIError | undefined {
  for (const filter of FILTERS) {
    const objection = filter(target, needs);
    if (objection) return objection;
  }
  return undefined;
}

/** Why a cost limit refuses the target, if it does. */
export function unknownPrice(target: Target): AIError | undefined {
  if (isPriced(target.facts.cost)) return undefined;
  const name = nameOf(target);
  const message =
    `the run has a cost limit, but the price of ${name} is not known. Add it to aifx.toml:\n` +
    "[[ai_model]]\n" +
    `name = ${JSON.stringify(name)}\n` +
    "cost = { input_per_1m_usd = PRICE, output_per_1m_usd = PRICE }";
  return new AIError("BudgetExhausted", message);
}

function impliedCapabilities({ tools, json, messages }: Request, streams: boolean): Capability[] {
  const needed: Capability[] = streams ? ["streaming"] : [];
  if (tools?.length) needed.push("tool_calling");
  if (json) needed.push(json.schema === undefined ? "json_mode" : "structured_outputs");
  const hasPictures = messages.some(({ parts }) =>
    parts?.some(({ type }) => type === "image" || type === "video"),
  );
  if (hasPictures) needed.push("vision");
  return needed;
}

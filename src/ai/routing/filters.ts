/** The second stage: why a candidate may not answer. Each filter gives its objection, or nothing. */
import type { AIMode } from "../../support/standard-effects.js";
import { listNames } from "../../support/words.js";
import type { Target } from "../catalogue/registry.js";
import { modelKey, targetName } from "../model/backend.js";
import type { Capability } from "../model/config.js";
import { AIError } from "../model/error.js";
import { SAMPLERS } from "../model/options.js";
import { candidatesOf, type Policy } from "../model/policy.js";
import { isPriced, tierAt, tiersOf } from "../model/prices.js";
import type { Request } from "../model/request.js";
import { formatUsd } from "../model/usage.js";
import { isOpenRouter } from "../providers/openrouter/index.js";
import { listCandidates, type Names } from "./candidates.js";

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
  return isRouter && mode !== "routeable" ? choiceRefused(targetName(target), request) : undefined;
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
  const message = `\`${targetName(target)}\` is marked ${status}${reason ? `: ${reason}` : ""}`;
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
    target.backend.capabilities?.[missing] === false ? target.backend.name : targetName(target);
  return new AIError(code, `${needs} \`${missing}\`, which ${owner} doesn't have`);
};

const byWindow: Filter = (target, { estimatedTokens = 0 }) => {
  const { contextWindow = Infinity } = target.facts;
  if (estimatedTokens <= contextWindow) return undefined;
  const message = `the call takes about ${estimatedTokens} tokens, and the context window of ${targetName(target)} is ${contextWindow}`;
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
    ? `${targetName(target)} costs ${formatUsd(price)}, which is over ${cap}`
    : `the price of ${targetName(target)} is not known, so it can't be held to ${cap}`;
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
  const name = targetName(target);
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

/** The models that a run may reach. It goes by where a name leads, however it is spelt. */
export class AllowList {
  private readonly models = new Set<string>();
  private readonly prefixes: string[] = [];

  /**
   * Each entry is a model, an alias, a route, `PROVIDER/*` or `*`. Throws `ProviderNotFound` for any
   * other.
   */
  constructor(
    private readonly entries: readonly string[],
    names: Names,
  ) {
    for (const entry of entries) {
      const name = names.expand(entry);
      if (name === "*") this.prefixes.push("");
      else if (name.endsWith("/*")) this.prefixes.push(targetName(names.target(name)).slice(0, -1));
      else for (const target of modelsNamed(name, names)) this.models.add(keyOf(target));
    }
  }

  objectionTo(target: Target): AIError | undefined {
    const key = keyOf(target);
    if (this.models.has(key) || this.prefixes.some((start) => key.startsWith(start))) {
      return undefined;
    }
    const allowed = listNames(this.entries) || "none";
    const message = `this run may not use \`${targetName(target)}\`; the models allowed are ${allowed}`;
    return new AIError("ModelNotAllowed", message);
  }
}

/** A route's entry that leads nowhere allows nothing, and is reported when the route is used. */
function modelsNamed(name: string, names: Names): readonly Target[] {
  if (!names.isRoute(name)) return [names.target(name)];
  return listCandidates(candidatesOf(names.route(name)), names, []);
}

function keyOf({ backend, model }: Target): string {
  return modelKey(backend, model);
}

// Raw options and server tools reach a provider unread, so they must not undo a guarantee.

/** With these, gateways choose or change the model. */
const ROUTING_OPTIONS = ["models", "route", "fallbacks", "preset"];

/**
 * These change neither who answers nor what a call can cost. Every server has options of its own
 * that do, so where that matters only these are let through.
 */
const HARMLESS_OPTIONS = new Set([
  ...Object.values(SAMPLERS).map(({ key }) => key),
  ...["top_a", "typical_p", "stop", "stop_sequences", "presence_penalty", "frequency_penalty"],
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

function optionObjection(request: Request, mayRoute: boolean): AIError | undefined {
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
function escapeObjection(request: Request): AIError | undefined {
  const option = unvettedOption(request);
  const namesModel = request.serverTools?.some((tool) => /"models?":/i.test(JSON.stringify(tool)));
  if (option === undefined && !namesModel) return undefined;
  const subject = namesModel
    ? "a server tool that names a model"
    : `the provider option \`${option}\``;
  const message = `${subject} is refused: it could reach a model that this run may not use`;
  return new AIError("ModelNotAllowed", message);
}

/** The most that a request can spend. One for which that can't be known is refused under a limit. */
import type { Pausable, Work } from "../../support/work.js";
import { mostTokensIn } from "../embeddings/limits.js";
import { AIError } from "../errors/ai-error.js";
import type { Target } from "../registry.js";
import { asksForHourCache, type Request } from "../request.js";
import { nameOf } from "../routing/names.js";
import { unvettedOption } from "../routing/raw-options.js";
import type { Budget, Demand } from "./budget.js";
import { chargesForTokens, withoutHourWrites, type Rates } from "./rates.js";
import { estimateTokens, mostTokens } from "./request-size.js";

/**
 * For a call that sets no `max_tokens`. Reserving all that is left would make calls run one at a
 * time, and servers refuse a cap above the model's own. Every model takes the smaller of these.
 */
const USUAL_OUTPUT_TOKENS = 4096;
const LONG_OUTPUT_TOKENS = 16_384;
/** Some servers refuse a lower cap. */
const LEAST_OUTPUT_TOKENS = 16;

export interface Metered extends Demand {
  /** Whether the output that is reserved must be sent as the request's cap. */
  readonly capsOutput: boolean;
}

/** Nothing if no limit but that on calls applies. Throws `BudgetExhausted`. */
export function* demandOf(
  request: Request,
  target: Target,
  listed: Rates | undefined,
  budget: Budget,
  hasFallback: boolean,
  work: Work,
): Pausable<Metered | undefined> {
  const { limitsCost, limitsTokens } = budget;
  // Under a cost limit, a model without rates has been ruled out.
  const paysForTokens = limitsCost && chargesForTokens(listed!);
  const paysForCalls = limitsCost && listed!.perCall > 0n;
  if (!limitsTokens && !paysForTokens && !paysForCalls) return undefined;

  const model = nameOf(target);
  const rates = listed && !mayCacheForHour(request) ? withoutHourWrites(listed) : listed;
  const unbounded = (what: string, remedy = ""): AIError => {
    const limit = paysForTokens || paysForCalls ? "cost" : "token";
    const message = `the run has a ${limit} limit, and there is no telling what ${what} would spend`;
    return new AIError("BudgetExhausted", message + remedy);
  };
  const option = unvettedOption(request);
  if (option !== undefined) throw unbounded(`the provider option \`${option}\``);
  if (request.serverTools?.length) throw unbounded("a tool that the provider runs");
  const noOutput = { model, rates, outputTokens: 0, leastOutputTokens: 0, capsOutput: false };
  if (!limitsTokens && !paysForTokens) return { ...noOutput, inputTokens: 0 };
  if (request.embed) {
    const inputTokens = request.embed.texts.reduce((sum, text) => sum + mostTokensIn(text), 0);
    return { ...noOutput, inputTokens };
  }

  const { backend, facts } = target;
  const declare = (key: string): string =>
    `; give \`${key}\` in the \`[[ai_model]]\` block of ${model}`;
  const bound = mostTokens(
    request,
    backend.schemaBytes && (yield* backend.schemaBytes(request, work)),
  );
  const inputTokens = Math.min(bound, facts.contextWindow ?? Infinity);
  if (inputTokens === Infinity)
    throw unbounded("a file, audio or video", declare("context_window"));

  if (request.image || backend.ignoresMaxTokens) {
    const outputTokens = facts.maxOutputTokens ?? (request.image && LONG_OUTPUT_TOKENS);
    if (!outputTokens)
      throw unbounded("a request_template without {{max_tokens}}", declare("max_output_tokens"));
    return {
      model,
      rates,
      inputTokens,
      outputTokens,
      leastOutputTokens: outputTokens,
      capsOutput: false,
    };
  }
  const outputTokens = request.maxTokens ?? usualOutput(request, target);
  const leastOutputTokens = Math.min(outputTokens, LEAST_OUTPUT_TOKENS);
  const leavesHalf = hasFallback && request.maxTokens === undefined;
  const output = { outputTokens, leastOutputTokens, leavesHalf, capsOutput: true };
  return { model, rates, inputTokens, ...output };
}

/** State goes back to its provider unread, so it may hold a mark for the cache. */
function mayCacheForHour(request: Request): boolean {
  const hasState = request.messages.some(({ parts }) => parts?.some(({ state }) => state));
  return hasState || asksForHourCache(request);
}

function usualOutput(request: Request, { facts }: Target): number {
  const { reasoningEffort = "none" } = request;
  const guess = reasoningEffort === "none" ? USUAL_OUTPUT_TOKENS : LONG_OUTPUT_TOKENS;
  const wanted = Math.min(facts.maxOutputTokens ?? guess, LONG_OUTPUT_TOKENS);
  if (facts.contextWindow === undefined) return wanted;
  // Half of the room, as the estimate may be low, and servers refuse a cap that overruns the window.
  const room = Math.floor((facts.contextWindow - estimateTokens(request)) / 2);
  return Math.max(Math.min(wanted, room), LEAST_OUTPUT_TOKENS);
}

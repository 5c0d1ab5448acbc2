/** Embeds any number of texts, as one call through the pipeline for each batch. */
import { snakeCase } from "../../support/letter-case.js";
import { MAX_REPLY_ITEMS } from "../../support/limits.js";
import { tokensInShortText } from "../../support/token-estimate.js";
import type { Target } from "../catalogue/registry.js";
import { targetName } from "../model/backend.js";
import type { BatchLimits } from "../model/config.js";
import { AIError, amend } from "../model/error.js";
import { NO_TOKENS, type CallResult } from "../model/reply.js";
import { estimateInputTokens, mostTokensIn } from "../model/request-size.js";
import type { EmbedInput, Request } from "../model/request.js";
import type { Planner } from "../routing/planner.js";

export async function embedInBatches(
  request: Request,
  input: EmbedInput,
  planner: Planner,
  call: (batch: Request) => Promise<CallResult>,
): Promise<CallResult> {
  const batches = batchesOf(request, input, planner);
  if (batches.length === 1) return call(request);

  const results: CallResult[] = [];
  let done = 0;
  for (const texts of batches) {
    try {
      const result = await call({ ...request, embed: { ...input, texts } });
      requireComparable(results[0] ?? result, result);
      results.push(result);
    } catch (error) {
      if (!(error instanceof AIError)) throw error;
      const place = `in the batch of texts ${done + 1} to ${done + texts.length}`;
      throw amend(error, { message: `${error.message} (${place})` });
    }
    done += texts.length;
  }
  return joined(results);
}

/** A request that will be refused stays whole, so that its call reports why, as any call does. */
function batchesOf(
  request: Request,
  input: EmbedInput,
  planner: Planner,
): readonly (readonly string[])[] {
  try {
    const choice = planner.choose(request, "fixed");
    if ("named" in choice) {
      checkEmbedRequest(request, input, choice.named);
      return splitTexts(input.texts, choice.named.backend.embeds!);
    }
  } catch (error) {
    if (!(error instanceof AIError)) throw error;
  }
  return [input.texts];
}

function requireComparable(first: CallResult, { embeddings, provider }: CallResult): void {
  const before = first.embeddings![0]!.length;
  const now = embeddings![0]!.length;
  if (before === now) return;
  const message = `the replies have vectors of both ${before} and ${now} numbers`;
  throw new AIError("ProtocolError", message, { provider });
}

/** A total is known only if each of its parts is. */
function joined(results: readonly CallResult[]): CallResult {
  const total = (amounts: readonly (number | undefined)[]): number | undefined =>
    amounts.includes(undefined) ? undefined : amounts.reduce((sum, each) => sum! + each!, 0);
  const inputTokens = total(results.map(({ usage }) => usage?.inputTokens));
  return {
    ...results.at(-1)!,
    embeddings: results.flatMap(({ embeddings }) => embeddings!),
    attempts: results.flatMap(({ attempts }) => attempts),
    usage: inputTokens === undefined ? undefined : { ...NO_TOKENS, inputTokens },
    uncounted: results.some(({ uncounted }) => uncounted),
    costUsd: total(results.map(({ costUsd }) => costUsd)),
  };
}

/** Fewer than OpenAI's 2,048, since so many long vectors would pass the limit on a reply's size. */
const USUAL_MAX_INPUTS = 512;
const MAX_DIMENSIONS = 16_384;

/** In order. A text that is over `maxTokens` by itself goes alone, for the provider to judge. */
function splitTexts(texts: readonly string[], limits: BatchLimits): string[][] {
  const { maxInputs = USUAL_MAX_INPUTS, maxTokens = Infinity } = limits;
  const batches: string[][] = [];
  let tokens = 0;
  for (const text of texts) {
    const size = mostTokensIn(text);
    const last = batches.at(-1);
    if (last && last.length < Math.min(maxInputs, MAX_REPLY_ITEMS) && tokens + size <= maxTokens) {
      last.push(text);
      tokens += size;
    } else {
      batches.push([text]);
      tokens = size;
    }
  }
  return batches;
}

const TAKEN_FIELDS: readonly string[] = ["model", "tags", "embed"] satisfies (keyof Request)[];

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

/** Embeds any number of texts, as one call through the pipeline for each batch. */
import { MAX_REPLY_ITEMS } from "../../support/limits.js";
import type { Work } from "../../support/work.js";
import type { BatchLimits } from "../model/config.js";
import { AIError, amend } from "../model/error.js";
import { NO_TOKENS, type CallResult } from "../model/reply.js";
import { mostTokensIn } from "../model/request-size.js";
import type { EmbedInput, Request } from "../model/request.js";
import type { Planner } from "../routing/planner.js";
import { callModel } from "./call.js";
import { checkEmbedRequest } from "./fit-request.js";
import type { RunScope } from "./run.js";
import { CallScope, type CallOptions } from "./scope.js";

export async function embedInBatches(
  run: RunScope,
  written: Request,
  input: EmbedInput,
  { mode, signal, system, onCharge }: CallOptions,
  work: Work,
): Promise<CallResult> {
  // Another model's vectors would not compare, so the call is fixed whatever its caller is.
  const options: CallOptions = { mode: mode === "routeable" ? "fixed" : mode, signal, onCharge };
  // The run's prompt and samplers are for turns. The call's own prompt is there to be refused.
  const messages: Request["messages"] = system
    ? [{ role: "system", content: system }]
    : written.messages;
  const request = { ...written, messages };
  const call = (batch: Request): Promise<CallResult> =>
    callModel(new CallScope(run, batch, options, work), batch);
  const batches = batchesOf(request, input, run.planner);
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

/** Embeds any number of texts, as one call through the pipeline for each batch. */
import { AIError, amend } from "../errors/ai-error.js";
import { NO_TOKENS, type CallResult } from "../reply.js";
import type { EmbedInput, Request } from "../request.js";
import type { Planner } from "../routing/planner.js";
import { checkEmbedRequest } from "./check.js";
import { splitTexts } from "./limits.js";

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

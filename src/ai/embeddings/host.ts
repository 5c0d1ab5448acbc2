import { asAmount, asCount, asObject, asText } from "../../data/json/read.js";
import type { SendContext } from "../backend.js";
import { AIError } from "../errors/ai-error.js";
import type { Reply } from "../reply.js";
import type { EmbedInput } from "../request.js";
import type { BatchLimits } from "./limits.js";
import { vectorReply } from "./reply.js";

export interface EmbedRequest extends EmbedInput {
  readonly model: string;
}

export interface EmbedReply {
  /** One for each text, in order. */
  readonly embeddings: readonly (readonly number[] | Float32Array | Float64Array)[];
  readonly usage?: { readonly inputTokens?: number };
  /** Left out: worked out from `usage` and the provider's `cost`. */
  readonly costUsd?: number;
  readonly model?: string;
}

export function checkedLimits(name: string, limits: BatchLimits = {}): BatchLimits {
  const { maxInputs, maxTokens } = limits;
  if ([maxInputs, maxTokens].some((limit) => limit !== undefined && !asCount(limit))) {
    throw new TypeError(`the \`embeddings\` limits of \`${name}\` must be whole numbers above 0`);
  }
  return { maxInputs, maxTokens };
}

export function fromEmbedReply(
  name: string,
  reply: unknown,
  onUsage: SendContext["onUsage"],
): Reply {
  const { embeddings, usage, costUsd, model } = asObject(reply);
  const { inputTokens } = asObject(usage);
  onUsage({ inputTokens: asCount(inputTokens), costUsd: asAmount(costUsd) });
  const refuse = (problem: string): AIError =>
    new AIError("ProtocolError", `the reply of ${name} ${problem}`);
  if (!Array.isArray(embeddings)) throw refuse("must be an object with the list `embeddings`");
  if (inputTokens !== asCount(inputTokens)) throw refuse("has a bad `usage.inputTokens`");
  if (costUsd !== asAmount(costUsd)) throw refuse("has a bad `costUsd`");
  const vectors = Array.from(embeddings, (vector: unknown) =>
    vector instanceof Float32Array || vector instanceof Float64Array ? Array.from(vector) : vector,
  );
  return { ...vectorReply(vectors), model: asText(model) };
}

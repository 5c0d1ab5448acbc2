import { snakeCase } from "../../support/letter-case.js";
import { tokensInShortText } from "../../support/token-estimate.js";
import { count } from "../../support/words.js";
import { AIError } from "../errors/ai-error.js";
import { estimateTokens } from "../pipeline/request-size.js";
import type { Target } from "../registry.js";
import type { Reply } from "../reply.js";
import type { EmbedInput, Request } from "../request.js";
import { nameOf } from "../routing/names.js";
import { MAX_DIMENSIONS } from "./limits.js";

const TAKEN_FIELDS: readonly string[] = ["model", "tags", "embed"] satisfies (keyof Request)[];

/** Refuses a request for vectors that its target can't take whole, before anything is spent. */
export function checkEmbedRequest(request: Request, input: EmbedInput, target: Target): void {
  const problem = problemIn(request, input);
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
    const bySize = estimateTokens({ model, messages: [{ role: "user", content }] });
    // Digits and CJK take more tokens than their bytes suggest, and some servers cut without a word.
    const tokens = bySize > window ? bySize : tokensInShortText(content);
    if (tokens <= window) continue;
    const message = `text ${index + 1} has about ${tokens} tokens, and ${nameOf(target)} takes ${window}; split it, as \`chunk\` does`;
    throw new AIError("ContextLength", message);
  }
}

function problemIn(request: Request, { texts, dimensions = 1 }: EmbedInput): string | undefined {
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

/** Holds a reply to its request: a vector for each text, all of the one length that was asked for. */
export function checkVectors({ embeddings = [] }: Reply, { texts, dimensions }: EmbedInput): void {
  const refuse = (problem: string): AIError => new AIError("ProtocolError", `the reply ${problem}`);
  if (embeddings.length !== texts.length) {
    throw refuse(`has ${count(embeddings.length, "vector")} for ${count(texts.length, "text")}`);
  }
  const { length } = embeddings[0]!;
  for (const vector of embeddings) {
    if (vector.length === 0 || !vector.every(Number.isFinite)) {
      throw refuse("has a vector that is not a list of finite numbers");
    }
    if (vector.length !== length) {
      throw refuse(`has vectors of both ${length} and ${vector.length} numbers`);
    }
  }
  if (dimensions !== undefined && length !== dimensions) {
    const message = `the model ignores \`dimensions\`: it gave ${length}, and ${dimensions} were asked for`;
    throw new AIError("CapabilityNotSupported", message);
  }
}
